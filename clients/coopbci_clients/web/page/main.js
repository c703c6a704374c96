// Chooses the view from the address: the list of matches, ?match=NAME, or that with &player=NAME.

import { drawMatch, drawList } from "./match.js";
import { call, hum, offerCues } from "./cues.js";
import { byId, filled, linkTo, write } from "./dom.js";
import { follow } from "./feed.js";
import { takeScene } from "./map.js";
import { art } from "./sprites.js";

const query = new URLSearchParams(location.search);
const player = query.get("player");
const match = query.get("match") ?? (player ? "main" : "");

let tones = null;
let reminders = 0;
let model = null;
let trouble = "";
let calls = null; // the sounds that held for this player at the last look

const ownCard = () => model?.cards.find((card) => card.name === player);

function showView(view) {
  document.body.dataset.view = view;
}

function showTrouble(text) {
  trouble = text;
  if (text) write(byId("awaited"), text);
  const stranger = model && player && !ownCard() ? filled(tones.words.stranger, { name: player }) : "";
  const waiting = document.body.dataset.view === "waiting";
  write(byId("alert"), waiting ? "" : trouble || model?.warning || stranger);
  document.body.classList.toggle("stale", Boolean(trouble));
  soundNewCalls();
}

// A player whose eyes are closed must also hear that the page has lost the match.
function soundNewCalls() {
  const card = ownCard();
  if (!card) return;
  const now = trouble && model.phase !== "result" ? ["signal lost"] : card.calls;
  if (calls && card.reminders > reminders) calls = calls.filter((sound) => sound !== "your turn");
  reminders = card.reminders;
  for (const sound of now) if (calls && !calls.includes(sound)) call(sound, card.number - 1, tones);
  calls = now;
  hum(model.phase === "playing" && !trouble ? card.level : null, card.number - 1, tones);
}

// Before play, both of this player's tones; in play, the cue that holds.
function sampleTones() {
  for (const sound of calls?.length ? [calls[0]] : ["your turn", "stop"]) call(sound, (ownCard()?.number ?? 1) - 1, tones);
}

offerCues(() => tones && sampleTones());
byId("to-match").href = linkTo({ match });
byId("to-match").hidden = !player;

byId("to-list").href = linkTo({ match: "" });
for (const link of byId("languages").children) link.href = linkTo({ ...Object.fromEntries(query), lang: link.lang });

follow(`page/feed${linkTo({ match })}`, {
  welcome(welcome) {
    if (welcome.language !== document.documentElement.lang) location.reload(); // the host has changed it
    tones = welcome;
    write(byId("itr-note"), tones.itr_note);
    Object.assign(art, welcome.art);
    document.body.style.backgroundImage = `linear-gradient(${art.sky})`;
    byId("phones").hidden = !tones.phone_url;
  },
  scene: takeScene,
  model(latest) {
    const happened = latest.session === model?.session && latest.effect?.number !== model.effect?.number;
    model = latest;
    const own = ownCard();
    if (own && happened) call(model.effect.kind, 0, tones);
    showView(own ? "player" : "match");
    drawMatch(model, own ? [own] : model.cards, match, tones.words);
    showTrouble(trouble);
  },
  status(status) {
    byId("to-list").hidden = !match || (status.matches < 2 && model !== null);
    showTrouble(status.trouble);
  },
  matches(matches) {
    if (matches.length === 1 && !query.has("match")) {
      location.replace(linkTo({ match: matches[0].match }));
    } else if (matches.length) {
      showView("list");
      drawList(matches);
    }
  },
  absent() {
    if (trouble) return;
    model = null;
    showView("waiting");
    showTrouble("");
    write(byId("awaited"), filled(tones.words.absent, { name: match }));
  },
  lost: () => showTrouble(tones?.words.disconnected ?? ""),
});
