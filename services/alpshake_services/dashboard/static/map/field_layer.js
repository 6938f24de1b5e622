// The grid's colours and isolines, on shaded relief.
//
// Rows of the grid are evenly spaced in latitude, and rows of a Mercator map are not: stretching
// one image between the corners would shift the middle of Switzerland by a kilometre. So each
// pixel is unprojected, and takes its value from the cells around it.

import { GridLayer } from "../vendor/leaflet.js";
import { colourAt, positioner } from "./scale.js";

const STEPS = 1024;
const ISOLINE_SHADE = 0.75;
const OVERSAMPLING = 1.25; // tiles are scaled by 0.7 to 1.4 between whole zoom levels

export class FieldLayer extends GridLayer {
  /** `values` and `brightness` have a number or NaN for each cell, rows from north to south. */
  show(grid, values, brightness, scale) {
    const position = positioner(scale);
    const levels = scale.isolines.map(position).filter((level) => level > 0 && level < 1);
    const steps = Array.from({ length: STEPS }, (_, step) => step / (STEPS - 1));
    this.field = {
      grid,
      brightness,
      steps: values.map((value) => position(value) * (STEPS - 1)),
      palette: steps.map((at) => colourAt(scale, at)),
      bands: steps.map((at) => levels.filter((level) => level < at).length),
    };
    // Painted in place, as reloading the tiles would flash at each new version.
    for (const { el, coords } of Object.values(this._tiles ?? {})) this.paint(el, coords);
  }

  createTile(coords) {
    const canvas = document.createElement("canvas");
    canvas.width = canvas.height = Math.round(this.getTileSize().x * OVERSAMPLING);
    if (this.field) this.paint(canvas, coords);
    return canvas;
  }

  paint(canvas, coords) {
    const { grid } = this.field;
    const { x: side } = this.getTileSize();
    // One pixel more than the tile, to see whether an isoline runs along its edge.
    const centres = Array.from({ length: canvas.width + 1 }, (_, i) => (i + 0.5) / canvas.width);
    const at = (x, y) =>
      this._map.unproject([(coords.x + x) * side, (coords.y + y) * side], coords.z);
    const columns = centres.map((x) =>
      between((at(x, 0).lng - grid.west) / grid.spacing_deg, grid.columns),
    );
    const rows = centres.map((y) =>
      between((grid.north - at(0, y).lat) / grid.spacing_deg, grid.rows),
    );
    const steps = sampled(grid, this.field.steps, columns, rows);
    const light = sampled(grid, this.field.brightness, columns, rows);
    canvas.getContext("2d").putImageData(coloured(this.field, steps, light, canvas.width), 0, 0);
  }
}

/** The two cells around a fractional index and the second one's weight; null off the grid. */
function between(index, count) {
  if (index < -0.5 || index > count - 0.5) return null;
  const inside = Math.min(Math.max(index, 0), count - 1);
  const first = Math.floor(inside);
  return { first, second: Math.min(first + 1, count - 1), weight: inside - first };
}

/** Each pixel's value, or -1. */
function sampled(grid, cells, columns, rows) {
  const pixels = new Float32Array(columns.length * rows.length).fill(-1);
  rows.forEach((row, y) => {
    if (!row) return;
    const [above, below] = [row.first * grid.columns, row.second * grid.columns];
    columns.forEach((column, x) => {
      if (!column) return;
      const { first, second, weight } = column;
      const upper = cells[above + first] * (1 - weight) + cells[above + second] * weight;
      const lower = cells[below + first] * (1 - weight) + cells[below + second] * weight;
      pixels[y * columns.length + x] = upper + (lower - upper) * row.weight;
    });
  });
  return pixels;
}

function coloured({ palette, bands }, positions, light, size) {
  const steps = Int16Array.from(positions, (at) => (Number.isNaN(at) ? -1 : Math.round(at)));
  const image = new ImageData(size, size);
  const crosses = (step, neighbour) => neighbour >= 0 && bands[neighbour] !== bands[step];
  for (let y = 0; y < size; y++) {
    for (let x = 0; x < size; x++) {
      const i = y * (size + 1) + x;
      const step = steps[i];
      if (step < 0) continue;
      const onIsoline = crosses(step, steps[i + 1]) || crosses(step, steps[i + size + 1]);
      const shade = light[i] * (onIsoline ? ISOLINE_SHADE : 1);
      const pixel = 4 * (y * size + x);
      for (let channel = 0; channel < 3; channel++)
        image.data[pixel + channel] = palette[step][channel] * shade;
      image.data[pixel + 3] = 255;
    }
  }
  return image;
}
