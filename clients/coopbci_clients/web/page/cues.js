// One player's cues, for ears and hands. Browsers allow these only after a tap.

import { keepAwake } from "./awake.js";
import { byId } from "./dom.js";

const LOUDNESS = 0.4;
const GAP_SECONDS = 0.08;
const HUM_GLIDE_SECONDS = 0.1;

let audio = null;
let humming = null;
let freeAt = 0;

const isOn = (id) => byId(id).getAttribute("aria-pressed") === "true";

// `tones` is the gateway's welcome, which holds the tunes. Each button calls `sample` when turned on.
export function offerCues(sample) {
  const supported = { sound: window.AudioContext, speech: window.speechSynthesis, vibration: navigator.vibrate };
  for (const [id, feature] of Object.entries(supported)) {
    byId(id).hidden = !feature;
    byId(id).onclick = () => {
      byId(id).setAttribute("aria-pressed", !isOn(id));
      if (navigator.audioSession) navigator.audioSession.type = "playback"; // or an iPhone on silent is mute
      if (isOn(id)) sample();
      keepAwake(Object.keys(supported).some(isOn));
    };
  }
}

export function call(sound, playerIndex, tones) {
  if (isOn("sound")) play(sound, playerIndex, tones);
  if (isOn("vibration") && tones.vibrations[sound]) navigator.vibrate(tones.vibrations[sound]);
  if (isOn("speech") && tones.spoken[sound]) {
    if (speechSynthesis.pending) speechSynthesis.cancel(); // a late cue is worse than none
    const words = new SpeechSynthesisUtterance(tones.spoken[sound]);
    words.lang = tones.language;
    speechSynthesis.speak(words);
  }
}

// A soft, steady tone that swells with this player's meter. With no `level`, it fades away.
export function hum(level, playerIndex, { instruments, hum: loudness }) {
  const audible = isOn("sound") && level !== null;
  if (!audio || !(audible || humming)) return;
  if (!humming) {
    humming = { tone: audio.createOscillator(), volume: new GainNode(audio, { gain: 0 }) };
    humming.tone.connect(humming.volume).connect(audio.destination);
    humming.tone.start();
  }
  [humming.tone.frequency.value] = instruments[playerIndex % instruments.length];
  const gain = audible ? level * loudness * LOUDNESS : 0;
  humming.volume.gain.setTargetAtTime(gain, audio.currentTime, HUM_GLIDE_SECONDS);
}

// A player's cues follow each other. The sounds that everyone shares wait for none.
function play(sound, playerIndex, { tunes, shared, instruments, envelope: [attack, release] }) {
  audio ??= new AudioContext();
  audio.resume();
  const [hertz, harmonics, decay] = shared[sound] ?? instruments[playerIndex % instruments.length];
  const sines = [0, ...harmonics];
  const wave = audio.createPeriodicWave(sines.map(() => 0), sines);
  const now = audio.currentTime;
  const begins = shared[sound] ? now : Math.min(Math.max(now, freeAt), now + 1);
  for (const [semitones, start, seconds] of tunes[sound]) {
    const at = begins + start;
    const together = tunes[sound].filter((other) => other[1] === start).length;
    const peak = (LOUDNESS * Math.max(...harmonics)) / together;
    const tone = audio.createOscillator();
    const volume = audio.createGain();
    tone.setPeriodicWave(wave);
    tone.frequency.value = hertz * 2 ** (semitones / 12);
    volume.gain.setValueAtTime(0, at);
    volume.gain.linearRampToValueAtTime(peak, at + attack);
    volume.gain.exponentialRampToValueAtTime(peak * Math.exp(-decay), at + seconds - release);
    volume.gain.linearRampToValueAtTime(0, at + seconds);
    tone.connect(volume).connect(audio.destination);
    tone.start(at);
    tone.stop(at + seconds);
    if (!shared[sound]) freeAt = at + seconds + GAP_SECONDS;
  }
}
