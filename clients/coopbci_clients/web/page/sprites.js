// Draws the gateway's sprites, as the window does. In every context here, y runs upwards.

const TURN = 2 * Math.PI;
const MOST_DENSITY = 2; // pixels to a CSS pixel; more would only warm the phone

export const art = {}; // the gateway's welcome fills it

// Clears a canvas, and returns its context in CSS pixels from the lower left corner.
export function begin(canvas) {
  const density = Math.min(devicePixelRatio, MOST_DENSITY);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * density));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.resetTransform();
  pen.clearRect(0, 0, width, height);
  pen.setTransform(density, 0, 0, -density, 0, height);
  return Object.assign(pen, { lineCap: "round", lineJoin: "round", textAlign: "center", textBaseline: "middle" });
}

export function drawSprite(pen, parts, x, y, scale, { colour: tint, degrees = 0, opacity = 1 } = {}) {
  pen.save();
  pen.translate(x, y);
  pen.scale(scale, scale);
  pen.rotate((degrees * TURN) / 360);
  for (const part of parts) {
    pen.globalAlpha = opacity * (part.opacity ?? 1);
    drawPart(pen, part, part.colour || tint || art.cream);
  }
  pen.restore();
}

function drawPart(pen, { kind, points, size = 0, text = "" }, colour) {
  pen.fillStyle = pen.strokeStyle = colour;
  pen.beginPath();
  for (const [x, y] of points) {
    if (kind === "line" || kind === "fill") {
      pen.lineTo(x, y);
    } else if (kind === "discs") {
      pen.moveTo(x, y);
      pen.arc(x, y, Math.abs(size), 0, TURN);
    } else if (kind === "glows") {
      pen.fillStyle = pen.createRadialGradient(x, y, 0, x, y, size);
      pen.fillStyle.addColorStop(0, colour);
      pen.fillStyle.addColorStop(1, `${colour}00`);
      pen.fillRect(x - size, y - size, 2 * size, 2 * size);
    } else {
      pen.save();
      pen.transform(size / 24, 0, 0, -size / 24, x, y); // browsers refuse to draw tiny fonts
      pen.font = "bold 24px system-ui, sans-serif";
      pen.fillText(text, 0, 0);
      pen.restore();
    }
  }
  pen.lineWidth = size;
  if (kind === "line") pen.stroke();
  else pen.fill();
}

export function drawLayers(pen, layers, x, y, scale, degrees = [0, 0]) {
  for (const layer of layers) {
    const look = { ...layer, degrees: degrees[layer.follows] };
    drawSprite(pen, art.sprites[layer.sprite], x, y, scale * (layer.scale ?? 1), look);
  }
}

// Fills a square canvas, which is `across` of a sprite's units wide, unless it shows this already.
export function drawPicture(canvas, layers, across, degrees) {
  const side = canvas.clientWidth;
  const subject = JSON.stringify([layers, side, degrees]);
  if (canvas.subject !== subject) drawLayers(begin(canvas), layers, side / 2, side / 2, side / across, degrees);
  canvas.subject = subject;
}
