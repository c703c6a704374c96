// Text reaches the page only through `write`, so a name can never become markup.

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

export const linkTo = (query) => `?${new URLSearchParams(query)}`;
