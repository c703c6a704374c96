// The backdrop, the scenery and the ball, on one canvas behind the whole page.

import { byId } from "./dom.js";
import { art, begin, drawLayers, drawSprite } from "./sprites.js";

const LONGEST_GLIDE_MS = 300;
const BURST_MS = 1200;
const CONFETTI_MS = 8000;
const BALL_ACROSS = 0.3;
const TAIL_POINTS = 39; // of the path, which is a tail of stars on a field that scrolls
const STILL = matchMedia("(prefers-reduced-motion: reduce)");

let scenery = null;
let path = [];
let model = null;
let glide = { to: [], since: 0 };
let burstAt = -Infinity;
let wonAt = -Infinity;
let frame = 0;

export function takeScene(scene) {
  ({ scenery, path } = scene);
}

export function drawField(latest) {
  const now = performance.now();
  const target = [latest.x, latest.y, ...latest.arrows.map((arrow) => arrow.degrees)];
  const fresh = latest.session !== model?.session || STILL.matches;
  if (fresh || target.some((value, index) => value !== glide.to[index])) {
    const ms = Math.min(now - glide.since, LONGEST_GLIDE_MS) || 1;
    glide = { from: fresh ? target : poseAt(now), to: target, since: now, ms };
  }
  if (!fresh && latest.burst?.number !== model.burst?.number) burstAt = now;
  if (latest.phase !== "result" || latest.emphasis !== "good" || STILL.matches) wonAt = -Infinity;
  else if (model?.phase !== "result") wonAt = now;
  model = latest;
  const [x, y] = path.at(-1) ?? [Infinity, Infinity];
  if (Math.hypot(model.x - x, model.y - y) > 4 * scenery.unit) path.push([model.x, model.y]);
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(draw);
}

function poseAt(now) {
  const share = Math.min((now - glide.since) / glide.ms, 1);
  return glide.to.map((to, index) => glide.from[index] + share * (to - glide.from[index]));
}

// Runs at the screen's rate until nothing moves.
function draw() {
  const now = performance.now();
  const pen = begin(byId("map"));
  const [page, field] = ["map", "field"].map((id) => byId(id).getBoundingClientRect());
  const pose = poseAt(now);
  const scale = Math.min(field.width / scenery.size[0], field.height / scenery.size[1]);
  const [across, followed] = scenery.scrolls ? [BALL_ACROSS, pose[0]] : [0.5, scenery.centre[0]];
  const left = field.left - page.left + across * field.width - scale * followed;
  const bottom = page.bottom - field.bottom + field.height / 2 - scale * scenery.centre[1];

  const size = Math.min(page.height, 1.5 * page.width) / 900;
  const tiled = (name, scrolled, y, opacity) => {
    for (let x = -(scrolled % art.tile) - art.tile; x < page.width / size + art.tile / 4; x += art.tile) {
      drawSprite(pen, art.sprites[name], x * size, y, size, { opacity });
    }
  };
  const [foot, top] = [page.bottom - field.bottom, page.bottom - field.top];
  const ground = Math.max(foot - 170 * size, 0);
  for (const [name, share] of Object.entries(art.backdrop)) {
    const scrolled = model.shows_field && scenery.scrolls ? (-left / size) * share : 0;
    tiled(name, scrolled, name === "stars" ? page.height - 900 * size : ground);
  }
  if (model.shows_field) drawSprite(pen, scenery.drawings.flat(), left, bottom, scale);
  // Walls fade into the night behind the words above and below.
  const fade = (from, to, colour) => {
    pen.fillStyle = pen.createLinearGradient(0, from, 0, to);
    pen.fillStyle.addColorStop(0, `${colour}00`);
    pen.fillStyle.addColorStop(1, colour);
    pen.fillRect(0, 0, page.width, page.height);
  };
  fade(foot, Math.max(ground, foot - 70), art.night);
  if (model.shows_field && scenery.scrolls) fade(top - 30 * size, top + 20 * size, art.sky[0]);
  if (model.shows_field) drawPlay(pen, left, bottom, scale, pose, (now - burstAt) / BURST_MS);
  const seconds = (now - wonAt) / 1000;
  const celebrating = now - wonAt < CONFETTI_MS;
  for (let row = 0; celebrating && row < 4; row++) {
    const y = page.height + size * (900 * row - 600 - 330 * seconds);
    tiled("confetti", 500 * row + 30 * Math.sin(2 * seconds + row), y, Math.min(4 - (4000 * seconds) / CONFETTI_MS, 1));
  }
  if (celebrating || now - glide.since < glide.ms || now - burstAt < BURST_MS) frame = requestAnimationFrame(draw);
}

function drawPlay(pen, left, bottom, scale, [ballX, ballY, ...degrees], share) {
  const size = scale * scenery.unit;
  const way = { kind: "line", colour: art.path, points: [...path.slice(0, -1), [ballX, ballY]], size: 4 * scenery.unit };
  if (!scenery.scrolls) drawSprite(pen, [way], left, bottom, scale);
  way.points.forEach(([x, y], index) => {
    const fresh = 1 - (way.points.length - index) / TAIL_POINTS;
    if (!scenery.scrolls || fresh <= 0 || index % 3) return;
    const look = { colour: art.path, degrees: 40 * index };
    drawSprite(pen, art.sprites.star, left + scale * x, bottom + scale * y, 0.4 * size * fresh, look);
  });
  const [x, y] = [left + scale * ballX, bottom + scale * ballY];
  const burst = share < 1 && model.burst;
  drawLayers(pen, burst ? burst.ball : model.ball, x, y, size, degrees);
  if (!burst) return;
  const [atX, atY] = [left + scale * burst.x, bottom + scale * burst.y];
  const fading = burst.layers.map((layer) => ({ ...layer, opacity: 1 - share ** 2 }));
  drawLayers(pen, fading, atX, atY - 40 * size * share ** 2, size * (0.3 + Math.sqrt(share)));
  const words = { kind: "text", colour: burst.colour, points: [[0, 0]], size: 34, text: burst.text };
  const middle = Math.max(atX, 11 * size * burst.text.length);
  drawSprite(pen, [words], middle, atY + size * (60 + 30 * share), size);
}
