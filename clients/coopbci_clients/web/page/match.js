// The words and the cards. The gateway writes them, so the page says what the window says.

import { byId, drawContact, filled, linkTo, repeat, setAttributes, write } from "./dom.js";
import { colourOf, drawBall } from "./map.js";

export function drawMatch(model, cards, match, words) {
  setAttributes(byId("match"), {
    "data-phase": model.phase,
    "data-emphasis": model.emphasis,
    "data-crowded": cards.length > 2,
  });
  for (const id of ["headline", "detail", "clock", "limit", "mode"]) write(byId(id), model[id]);
  write(byId("team-itr"), model.team_itr);
  write(byId("countdown"), String(model.countdown || ""));
  drawBall(model);
  drawScore(model.score, words);
  repeat(byId("briefing"), "picture", model.briefing, (_, picture, part) => {
    write(part("caption"), picture.caption);
    repeat(part("eyes"), "eye", picture.eyes, (eye, [number, name, open], within) => {
      setAttributes(eye, { "data-colour": colourOf(number), "data-open": open });
      write(within("name"), name);
      write(within("doing"), open ? words.open : words.closed);
    });
  });
  repeat(byId("cards"), "card", cards, (element, card, part) => {
    setAttributes(element, {
      href: linkTo({ match, player: card.name }),
      "data-colour": colourOf(card.number),
      "data-emphasis": card.emphasis,
      "data-lit": card.focused || card.threshold === null,
    });
    for (const name of ["word", "name", "about", "status"]) write(part(name), card[name]);
    part("word").style.setProperty("--letters", Math.max(1, ...card.word.split(" ").map((one) => one.length)));
    part("name").dataset.mark = card.mark;
    write(part("rate"), card.figure);
    part("level").style.width = `${100 * card.level}%`;
    part("threshold").style.left = `${100 * card.threshold}%`;
    part("threshold").hidden = card.threshold === null;
    drawContact(part("contact"), card.contact, words);
  });
  repeat(byId("ranks"), "rank", model.ranks, (element, rank, part) => {
    element.classList.toggle("current", rank.current);
    for (const name of ["names", "time"]) write(part(name), rank[name]);
  });
}

function drawScore(score, words) {
  byId("score").hidden = !score;
  if (!score) return;
  write(byId("points"), String(score.points));
  write(byId("stars"), score.stars.map((earned) => (earned ? "★" : "☆")).join(""));
  byId("stars").ariaLabel = filled(words.stars, { earned: score.stars.filter(Boolean).length, all: score.stars.length });
  write(byId("target"), score.beside.join(" · ") || score.target);
}

export function drawList(matches) {
  repeat(byId("matches"), "listed", matches, (element, row, part) => {
    element.href = linkTo({ match: row.match });
    write(part("name"), row.match);
    write(part("players"), row.players.join(", "));
    for (const name of ["clock", "headline", "mode"]) write(part(name), row[name]);
  });
}
