// Text reaches the page only through `write`, so a name can never become markup.

const SHOWN_ELECTRODES = 8;
const GRADES = ["bad", "fair", "good"];
const MARKS = { good: "●", fair: "▲", bad: "✕" };

export const byId = (id) => document.getElementById(id);

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

// Keeps one copy of a template for each item. Copies are reused, so that a tap is not lost.
export function repeat(parent, templateId, items, fill) {
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  items.forEach((item, index) => {
    const element =
      parent.children[index] ??
      parent.appendChild(byId(templateId).content.firstElementChild.cloneNode(true));
    fill(element, item, (name) => element.querySelector(`.${name}`));
  });
}

// A language that was asked for stays with every link.
export function linkTo(query) {
  const lang = new URLSearchParams(location.search).get("lang");
  return `?${new URLSearchParams({ ...(lang && { lang }), ...query })}`;
}

export const filled = (sentence, values) => sentence.replace(/\{(\w+)\}/g, (_, name) => values[name]);

// A cap with many electrodes shows its worst.
export function drawContact(element, contact, words) {
  const label = `${words.contact}: ${contact.map(([name, grade]) => `${name} ${words[grade]}`).join(", ")}`;
  if (element.title === label) return;
  setAttributes(element, { title: label, "aria-label": label });
  const grades = contact.map(([, grade]) => grade);
  if (grades.length > SHOWN_ELECTRODES) grades.sort((a, b) => GRADES.indexOf(a) - GRADES.indexOf(b));
  element.replaceChildren(
    ...grades.slice(0, SHOWN_ELECTRODES).map((grade) => {
      const mark = document.createElement("span");
      mark.className = grade;
      write(mark, MARKS[grade]);
      return mark;
    }),
  );
}
