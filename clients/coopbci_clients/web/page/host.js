// The host's page. It draws the screen that the program sends, and answers with its actions.

import { byId, drawContact, repeat, write } from "./dom.js";
import { follow } from "./feed.js";

const GRADES = { good: "good", mains: "fair" };

let host = null;
let send = () => {};
let offered = new Map(); // when each action of this screen was first drawn
let waking = 0;
let typed = new Set(); // the texts that this page has sent on this screen

const field = () => host?.screen.entry && byId(host.screen.entry.multiline ? "lines" : "line");

// The field's text goes with every tap, so that an action can never overtake it.
function answer(action = null) {
  if (!host) return;
  typed.add(field()?.value);
  send({ screen: host.screen.name, action, text: field()?.value ?? null });
}

// A new button is off until a person could have seen it, so the second of a double tap hits nothing.
function offer(button, action, seen) {
  const name = JSON.stringify([host.screen.name, action]);
  offered.set(name, seen.get(name) ?? performance.now());
  button.disabled = performance.now() - offered.get(name) < host.seeing_ms;
  button.dataset.action = action.do;
  return () => button.disabled || answer(action);
}

function drawEntry({ entry, name }, before) {
  byId("entry").hidden = !entry;
  if (!entry) return;
  write(byId("entry-label"), entry.label);
  byId("line").hidden = entry.multiline;
  byId("lines").hidden = !entry.multiline;
  // While the host types, what comes back is older than what stands in the field.
  const echo = typed.has(entry.text) || entry.text === before?.entry?.text;
  if (name !== before?.name || !echo) field().value = entry.text;
  if (field().value === entry.text) typed = new Set();
}

function drawRow(element, row, part, seen) {
  const [shown, other] = (row.action ? ["pressable", "still"] : ["still", "pressable"]).map(part);
  shown.hidden = false;
  other.hidden = true;
  const words = { label: [row.label, row.headline].filter(Boolean).join(": "), note: row.note };
  for (const name of ["label", "note"]) {
    write(shown.querySelector(`.${name}`), words[name]);
    write(other.querySelector(`.${name}`), "");
  }
  element.dataset.pressable = Boolean(row.action);
  element.onclick = row.action && offer(shown, row.action, seen); // a finger on the marks counts too
  part("pressable").ariaPressed = element.dataset.current = String(row.current);
  const contact = row.contact.map((state, index) => [String(index + 1), GRADES[state] ?? "bad"]);
  drawContact(part("contact"), contact, host.words);
  part("meter").hidden = row.level === null;
  part("level").style.width = `${100 * row.level}%`;
  part("threshold").hidden = row.threshold === null;
  part("threshold").style.left = `${100 * row.threshold}%`;
  part("more").hidden = !row.details;
  write(part("summary"), host.words.details);
  write(part("details"), row.details);
}

function drawChoice(element, choice, part, seen) {
  element.ariaLabel = choice.label;
  write(part("label"), choice.label);
  repeat(part("options"), "option", choice.options, (button, option) => {
    write(button, option.label);
    button.ariaPressed = String(option.current);
    button.onclick = offer(button, option.action, seen);
  });
}

// Buttons that share their words, one for each player, are told apart by their keys.
function drawButton(button, { key, label, action }, buttons, seen) {
  const shared = buttons.filter((other) => other.label === label).length > 1;
  write(button, shared || /^\d$/.test(key) ? `${label} ${key}` : label);
  button.dataset.key = key;
  button.onclick = offer(button, action, seen);
}

function drawLink(link) {
  byId("link").hidden = !link;
  byId("code").alt = host.words.code;
  if (!link || byId("address").textContent === link) return;
  write(byId("address"), link);
  byId("link").href = `..${new URL(link).pathname}`;
  byId("code").src = `${location.pathname}/qr.svg?${new URLSearchParams({ link })}`;
}

function draw(latest) {
  const [before, seen] = [host?.screen, offered];
  const { screen } = (host = latest);
  offered = new Map();
  document.documentElement.lang = host.language;
  document.body.classList.remove("stale");
  document.body.dataset.screen = screen.name;
  for (const id of ["title", "text", "advice"]) write(byId(id), screen[id]);
  drawEntry(screen, before);
  drawLink(screen.link);
  byId("rows").dataset.many = screen.rows.length > 5;
  repeat(byId("rows"), "row", screen.rows, (...parts) => drawRow(...parts, seen));
  repeat(byId("choices"), "choice", screen.choices, (...parts) => drawChoice(...parts, seen));
  const buttons = screen.buttons.filter(({ label, shortcut }) => label && !shortcut);
  repeat(byId("buttons"), "option", buttons, (button, one) => drawButton(button, one, buttons, seen));
  clearTimeout(waking);
  if (document.querySelector("button:disabled:not([hidden])")) waking = setTimeout(() => draw(host), 50);
}

for (const id of ["line", "lines"]) byId(id).oninput = () => answer();
byId("line").onkeydown = (event) => {
  if (event.key === "Enter" && !event.isComposing) document.querySelector("[data-key=enter]")?.click();
};

follow(`${location.pathname}/feed`, {
  opened: (sender) => (send = sender),
  host: draw,
  lost() {
    send = () => {};
    clearTimeout(waking);
    document.body.classList.add("stale");
    if (host && host.screen.name !== "ended") write(byId("advice"), host.words.disconnected);
  },
});
