// A canvas with two axes. An axis has a `range` and a `unit`, and may be `log`, `whole` or `bare`.

const MARGIN = { left: 76, right: 24, top: 5, bottom: 22 };

// Widens a range so that nothing lies on the frame, and a constant has room.
function padded([low, high]) {
  if (!(low <= high)) return [0, 1];
  const pad = high - low > 1e-9 * Math.abs(high) ? 0.07 * (high - low) : 0.1 * Math.abs(high) || 1;
  return [low - pad, high + pad];
}

// The whole powers of ten around the positive values.
function decades(values) {
  const [low, high] = extent(values.map(Math.log10));
  return low <= high ? [10 ** Math.floor(low - 0.05), 10 ** Math.ceil(high + 0.05)] : [0.01, 1];
}

// About `wanted` round values of an axis, with their labels.
function ticks({ range, unit = "", log, whole, bare }, wanted) {
  if (log && range[1] / range[0] < 200) {
    const values = [1, 2, 5, 10, 20, 50, 100].map((factor) => factor * range[0]);
    return values.filter((value) => value < 1.5 * range[1]).map((value) => [value, figure(value)]);
  }
  const [low, high] = log ? range.map((end) => Math.round(Math.log10(end))) : range;
  const rough = Math.max((high - low) / wanted, log || whole ? 1 : 0);
  const step = [1, 2, 5, 10].map((factor) => factor * 10 ** Math.floor(Math.log10(rough))).find((x) => x >= rough);
  if (bare || !(step > 0)) return [];
  const first = Math.ceil(low / step - 1e-9);
  const length = clamp(Math.floor(high / step + 1e-9) - first + 1, 0, 50);
  const digits = clamp(Math.ceil(Math.log10(Math.max(-low, high) / step)) + 1, 1, 15);
  return Array.from({ length }, (_, index) => {
    const value = log ? 10 ** ((first + index) * step) : (first + index) * step;
    return [value, amount(value, unit, digits)];
  });
}

class Chart {
  // `paint` draws the chart, and is called whenever its width changes.
  constructor(height, paint, hasLabelsBelow = true) {
    this.below = hasLabelsBelow ? MARGIN.bottom : MARGIN.top;
    height += MARGIN.top + this.below;
    this.canvas = element("canvas", { style: `height: ${height}px` });
    this.pen = this.canvas.getContext("2d");
    this.height = height;
    this.paint = () => this.canvas.clientWidth && paint(this);
    new ResizeObserver(this.paint).observe(this.canvas);
  }

  // Clears the canvas, draws the axes, and keeps what follows inside them.
  frame(across, up) {
    const { canvas, pen, height } = this;
    const width = canvas.clientWidth;
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const [left, right] = [MARGIN.left, width - MARGIN.right];
    const [top, bottom] = [MARGIN.top, height - this.below];
    Object.assign(this, { across, up, left, right, top, bottom });
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: "11px system-ui, sans-serif", fillStyle: "#5b6676", textBaseline: "middle" });
    pen.textAlign = "center";
    for (const [value, label] of ticks(across, (right - left) / 90)) {
      this.line([[this.x(value), top], [this.x(value), bottom]], "#e8ebf0", 1);
      pen.fillText(label, this.x(value), bottom + 12);
    }
    pen.textAlign = "right";
    for (const [value, label] of ticks(up, Math.max(3, (bottom - top) / 32))) {
      this.line([[left, this.y(value)], [right, this.y(value)]], "#e8ebf0", 1);
      pen.fillText(label, left - 6, this.y(value), left - 8);
    }
    pen.beginPath();
    pen.rect(left, top, right - left, bottom - top);
    pen.strokeStyle = "#c5ccd8";
    pen.stroke();
    pen.clip();
  }

  // On a logarithmic axis, zero is drawn at the low end.
  static share({ range: [low, high], log }, value) {
    return log ? Math.log((value === 0 ? low : value) / low) / Math.log(high / low) : (value - low) / (high - low);
  }

  x(value) {
    return this.left + Chart.share(this.across, value) * (this.right - this.left);
  }

  y(value) {
    return this.bottom - Chart.share(this.up, value) * (this.bottom - this.top);
  }

  // The values of both axes under the pointer, if they are linear.
  at(event) {
    const value = ({ range: [low, high] }, share) => low + clamp(share, 0, 1) * (high - low);
    return [
      value(this.across, (event.offsetX - this.left) / (this.right - this.left)),
      value(this.up, (this.bottom - event.offsetY) / (this.bottom - this.top)),
    ];
  }

  // Joins pixel positions, with a gap at any that is not finite.
  line(points, colour, width = 1.5) {
    const { pen } = this;
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
    pen.beginPath();
    let isDown = false;
    for (const [x, y] of points) {
      if (isDown) pen.lineTo(x, y);
      else pen.moveTo(x, y);
      isDown = Number.isFinite(y);
    }
    pen.stroke();
  }

  dot(x, y, colour, radius = 2.5) {
    this.pen.fillStyle = colour;
    this.pen.beginPath();
    this.pen.arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
    this.pen.fill();
  }

  // Fills the area between two values of each axis, at least one pixel wide.
  block([from, to], [low, high], colour) {
    const [x, y] = [Math.floor(this.x(from)), Math.floor(this.y(high))];
    this.pen.fillStyle = colour;
    this.pen.fillRect(x, y, Math.max(1, Math.floor(this.x(to)) - x), Math.floor(this.y(low)) - y);
  }
}
