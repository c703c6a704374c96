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
  const tune = tones.tunes[sound];
  if (isOn("sound")) play(tune, playerIndex, tones);
  if (isOn("vibration")) navigator.vibrate(tune.flatMap(([, seconds]) => [1000 * seconds, 60]));
  if (isOn("speech") && tones.spoken[sound]) {
    if (speechSynthesis.pending) speechSynthesis.cancel(); // a late cue is worse than none
    const words = new SpeechSynthesisUtterance(tones.spoken[sound]);
    words.lang = tones.language;
    speechSynthesis.speak(words);
  }
}

// A soft, steady tone that rises with this player's meter. With no `level`, it fades away.
export function hum(level, playerIndex, { pitches, hum: { semitones: [low, high], loudness } }) {
  const audible = isOn("sound") && level !== null;
  if (!audio || !(audible || humming)) return;
  if (!humming) {
    humming = { tone: audio.createOscillator(), volume: new GainNode(audio, { gain: 0 }) };
    humming.tone.connect(humming.volume).connect(audio.destination);
    humming.tone.start();
  }
  const hertz = pitches[playerIndex % pitches.length] * 2 ** ((low + (high - low) * level) / 12);
  humming.tone.frequency.setTargetAtTime(hertz, audio.currentTime, HUM_GLIDE_SECONDS);
  humming.volume.gain.setTargetAtTime(audible ? loudness * LOUDNESS : 0, audio.currentTime, HUM_GLIDE_SECONDS);
}

function play(tune, playerIndex, { pitches, timbres }) {
  audio ??= new AudioContext();
  audio.resume();
  const harmonics = [0, ...timbres[playerIndex % timbres.length]];
  const wave = audio.createPeriodicWave(harmonics.map(() => 0), harmonics);
  let at = Math.min(Math.max(audio.currentTime, freeAt), audio.currentTime + 1);
  for (const [semitones, seconds] of tune) {
    const tone = audio.createOscillator();
    const volume = audio.createGain();
    tone.setPeriodicWave(wave);
    tone.frequency.value = pitches[playerIndex % pitches.length] * 2 ** (semitones / 12);
    volume.gain.setValueAtTime(0, at);
    volume.gain.linearRampToValueAtTime(LOUDNESS, at + 0.008);
    volume.gain.linearRampToValueAtTime(LOUDNESS / 2, at + 0.75 * seconds);
    volume.gain.linearRampToValueAtTime(0, at + seconds);
    tone.connect(volume).connect(audio.destination);
    tone.start(at);
    tone.stop((at += seconds));
  }
  freeAt = at + GAP_SECONDS;
}
