// The words and the cards. The gateway writes them, so the page says what the window says.

import { byId, drawContact, filled, linkTo, repeat, setAttributes, write } from "./dom.js";
import { drawField } from "./map.js";
import { drawPicture } from "./sprites.js";

const HEAD_ACROSS = 150; // with room for its glow

// A long text is written smaller, so that none is cut off.
function writeFitted(element, text, letters = text.length) {
  write(element, text);
  element.style.setProperty("--letters", Math.max(letters, 1));
}

export function drawMatch(model, cards, match, words) {
  setAttributes(byId("match"), {
    "data-phase": model.phase,
    "data-emphasis": model.emphasis,
    "data-crowded": cards.length > 2,
    "data-figures": model.shows_figures,
    "data-field": model.shows_field,
    "data-scored": Boolean(model.score),
  });
  writeFitted(byId("headline"), model.headline);
  byId("headline").style.color = model.colour;
  for (const id of ["detail", "mode"]) write(byId(id), model[id]);
  byId("timer").hidden = !model.timer;
  byId("itr").hidden = byId("itr-note").hidden = !(model.timer && model.shows_figures);
  ["clock", "limit"].forEach((id, index) => write(byId(id), model.timer?.[index] ?? ""));
  write(byId("team-itr"), model.team_itr);
  write(byId("countdown"), String(model.countdown || ""));
  drawScore(model, words);
  byId("hero").hidden = model.shows_field || model.briefing.length > 0;
  repeat(byId("briefing"), "picture", model.briefing, (_, picture, part) => {
    write(part("caption"), picture.caption);
    repeat(part("players"), "briefed", picture.players, (_, player, within) => {
      write(within("doing"), player.doing);
      drawPicture(within("head"), player.head, HEAD_ACROSS);
    });
    drawPicture(part("ball"), picture.ball, 165, picture.degrees);
  });
  repeat(byId("cards"), "card", cards, (element, card, part) => drawCard(element, card, part, match, words));
  repeat(byId("ranks"), "rank", model.ranks, (element, rank, part) => {
    element.classList.toggle("current", rank.current);
    for (const name of ["names", "time"]) write(part(name), rank[name]);
  });
  drawPicture(byId("hero"), model.ball, 140);
  drawField(model);
}

function drawCard(element, card, part, match, words) {
  setAttributes(element, {
    href: linkTo({ match, player: card.name }),
    "data-emphasis": card.emphasis,
    "data-lit": card.focused || card.threshold === null,
    "data-waves": Boolean(card.waves),
  });
  element.style.setProperty("--player", card.colour);
  for (const name of ["about", "status"]) write(part(name), card[name]);
  writeFitted(part("name"), card.name);
  writeFitted(part("word"), card.word);
  part("name").dataset.mark = card.mark;
  write(part("rate"), card.figure);
  part("meter").hidden = !card.shows_meter;
  part("level").style.width = `${100 * card.level}%`;
  part("threshold").style.left = `${100 * card.threshold}%`;
  part("threshold").hidden = card.threshold === null;
  part("contact").hidden = !card.shows_contact;
  drawContact(part("contact"), card.contact, words);
  ["shut", "open"].forEach((name, index) => part(name).setAttribute("transform", `scale(1 ${card.waves?.[index] ?? 1})`));
  part("glow").style.opacity = card.glow;
  drawPicture(part("head"), card.head, HEAD_ACROSS);
  drawPicture(part("glow"), [{ sprite: "alpha" }], HEAD_ACROSS);
}

function drawScore({ score, phase }, words) {
  byId("score").hidden = !score || phase === "lobby";
  if (!score) return;
  write(byId("points"), String(score.points));
  write(byId("stars"), score.stars.map((earned) => (earned ? "★" : "☆")).join(""));
  byId("stars").ariaLabel = filled(words.stars, { earned: score.stars.filter(Boolean).length, all: score.stars.length });
  write(byId("target"), phase === "result" ? score.beside.join(" · ") : score.target);
}

export function drawList(matches) {
  repeat(byId("matches"), "listed", matches, (element, row, part) => {
    element.href = linkTo({ match: row.match });
    write(part("name"), row.match);
    write(part("players"), row.players.join(", "));
    for (const name of ["clock", "headline", "mode"]) write(part(name), row[name]);
  });
}
