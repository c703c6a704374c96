// A game's shapes and the ball. The game's y runs upwards, and SVG's downwards.

import { byId, setAttributes, write } from "./dom.js";

const MAP_SIZE = 550; // the ball and the lines are drawn as if the map were this wide
const STRAIGHT = ["M0 0H54", "M74 0L51-12V12z"];
const CURVED = ["M33-15A36 36 0 0 0-12-34", "M-29-23L-14-46L-6-23z"];

let path = [];
let unit = 1;

const points = (line) => line.map(([x, y]) => `${x},${-y}`).join(" ");

function svg(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  setAttributes(element, attributes);
  return element;
}

function drawShape({ kind, points: line, size = 0, text = "" }) {
  const [[x, y], [right, top] = []] = line;
  if (kind === "box") return svg("rect", { x, y: -top, width: right - x, height: top - y });
  if (kind === "disc" || kind === "ring") return svg("circle", { cx: x, cy: -y, r: size });
  if (kind !== "text") return svg("polyline", { points: points(line), "stroke-width": size });
  // Browsers refuse to draw tiny fonts, so the words are scaled down instead.
  const label = svg("text", { transform: `translate(${x} ${-y}) scale(${size / 24})` });
  write(label, text);
  return label;
}

export function drawScene(scene) {
  const { low: [left, bottom], high: [right, top], shapes } = scene.playfield;
  unit = Math.max(right - left, top - bottom) / MAP_SIZE;
  const margin = 44 * unit;
  const box = [left - margin, -top - margin, right - left + 2 * margin, top - bottom + 2 * margin];
  byId("map").setAttribute("viewBox", box.join(" "));
  byId("map").style.setProperty("--unit", `${unit}px`);
  byId("shapes").replaceChildren(
    ...shapes.map((shape) => {
      const element = drawShape(shape);
      setAttributes(element, { class: shape.kind, "data-ink": shape.ink });
      return element;
    }),
  );
  setAttributes(byId("squares"), { width: 22 * unit, height: 22 * unit });
  byId("ball-size").setAttribute("transform", `scale(${unit})`);
  path = scene.path;
}

export function drawBall(model) {
  byId("path").setAttribute("points", points(path));
  const [x, y] = path.at(-1) ?? [Infinity, Infinity];
  if (Math.hypot(model.x - x, model.y - y) > 2 * unit) path.push([model.x, model.y]);
  byId("ball").style.transform = `translate(${model.x}px, ${-model.y}px)`;
  model.arrows.forEach((arrow, index) => {
    const element = byId("ball-size").children[index];
    (arrow.spin ? CURVED : STRAIGHT).forEach((d, part) => element.children[part].setAttribute("d", d));
    setAttributes(element, { "data-role": arrow.role, "data-acting": arrow.acting });
    element.style.transform = `rotate(${-arrow.degrees}deg) scaleY(${arrow.spin || 1})`;
  });
}
