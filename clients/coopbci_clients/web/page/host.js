// The host's page. It draws the dialog that the program sends, and answers with taps.

import { byId, drawContact, repeat, write } from "./dom.js";
import { follow } from "./feed.js";

const GRADES = { good: "good", mains: "fair" };

let screen = null;
let send = () => {};

const field = () => screen?.dialog.entry && byId(screen.dialog.entry.multiline ? "lines" : "line");

// The field's text goes with every tap, so that a key can never overtake it.
function tap(key = "") {
  if (screen) send({ dialog: screen.dialog.name, key, text: field()?.value ?? null });
}

function drawEntry({ entry, name }, before) {
  byId("entry").hidden = !entry;
  if (!entry) return;
  write(byId("entry-label"), entry.label);
  byId("line").hidden = entry.multiline;
  byId("lines").hidden = !entry.multiline;
  // While the host types, what comes back is older than what stands in the field.
  const echo = document.activeElement === field() || entry.text === before?.entry?.text;
  if (name !== before?.name || !echo) field().value = entry.text;
}

function drawRow(element, row, part) {
  const [shown, other] = row.key ? [part("pressable"), part("still")] : [part("still"), part("pressable")];
  shown.hidden = false;
  other.hidden = true;
  for (const name of ["label", "note"]) {
    write(shown.querySelector(`.${name}`), row[name]);
    write(other.querySelector(`.${name}`), "");
  }
  element.dataset.pressable = Boolean(row.key);
  element.onclick = row.key ? () => tap(row.key) : null; // a finger on the contact's marks counts too
  part("pressable").ariaPressed = element.dataset.current = String(row.current);
  const contact = row.contact.map((state, index) => [String(index + 1), GRADES[state] ?? "bad"]);
  drawContact(part("contact"), contact, screen.words);
  part("meter").hidden = row.level === null;
  part("level").style.width = `${100 * row.level}%`;
  part("more").hidden = !row.details;
  write(part("summary"), screen.words.details);
  write(part("details"), row.details);
}

function drawChoice(element, choice, part) {
  element.ariaLabel = choice.label;
  write(part("label"), choice.label);
  repeat(part("options"), "option", choice.options, (button, option) => {
    write(button, option.label);
    button.ariaPressed = String(option.current);
    button.onclick = () => tap(option.key);
  });
}

// Several keys that share their words get a small button each.
function drawGroup(_, { words, keys }, part) {
  write(part("label"), keys.length === 1 ? "" : words);
  repeat(part("keys"), "key", keys, (button, [cap, key], within) => {
    write(within("words"), keys.length === 1 ? words : "");
    write(within("cap"), cap);
    button.ariaLabel = `${words} ${cap}`;
    button.dataset.key = key;
    button.onclick = () => tap(key);
  });
}

function drawLink(link) {
  byId("link").hidden = !link;
  byId("code").alt = screen.words.code;
  if (!link || byId("address").textContent === link) return;
  write(byId("address"), link);
  byId("link").href = `..${new URL(link).pathname}`;
  byId("code").src = `${location.pathname}/qr.svg?${new URLSearchParams({ link })}`;
}

function draw(latest) {
  const before = screen?.dialog;
  const { dialog } = (screen = latest);
  document.documentElement.lang = screen.language;
  document.body.classList.remove("stale");
  document.body.dataset.dialog = dialog.name;
  for (const id of ["title", "text", "advice"]) write(byId(id), dialog[id]);
  drawEntry(dialog, before);
  drawLink(dialog.link);
  byId("rows").dataset.many = dialog.rows.length > 5;
  repeat(byId("rows"), "row", dialog.rows, drawRow);
  repeat(byId("choices"), "choice", dialog.choices, drawChoice);
  repeat(byId("buttons"), "group", screen.buttons, drawGroup);
}

for (const id of ["line", "lines"]) byId(id).oninput = () => tap();
byId("line").onkeydown = (event) => {
  if (event.key === "Enter" && !event.isComposing) tap("enter");
};

follow(`${location.pathname}/feed`, {
  opened: (sender) => (send = sender),
  screen: draw,
  lost() {
    send = () => {};
    document.body.classList.add("stale");
    if (screen) write(byId("advice"), screen.words.disconnected);
  },
});
