// Keeps a phone from locking while its player's eyes are closed.
//
// A page over plain HTTP gets no wake lock, but a phone stays awake for a video. Safari counts one
// only if it is in sight, has a sound track, is not muted and does not loop. silence.mp4 is 4 s of
// black (16 × 16, H.264 Baseline) and of silence (AAC), made with ffmpeg's color and anullsrc.

import { byId } from "./dom.js";

const REWIND_SECONDS = 2;

const video = byId("awake");

// Call it during a tap: only then may a video with sound begin.
export function keepAwake(wanted) {
  video.hidden = !wanted;
  if (wanted) resume();
  else video.pause();
}

function resume() {
  if (!video.hidden && !document.hidden) video.play().catch(() => {});
}

video.ontimeupdate = () => {
  if (video.currentTime > REWIND_SECONDS) video.currentTime = 0;
};
video.onpause = resume; // speech or a notification may stop it
document.addEventListener("visibilitychange", resume);
