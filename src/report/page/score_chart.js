// A cluster's score over the samples.
/* global element, shape, counted, shortened, Decimals, tooltip */
/* exported scoreChart */

/** The chart and a line of text on its extremes; nothing if the cluster has no scores. */
function scoreChart({total, samples, clusters}, label) {
  if (label > clusters.length) return [];
  const numbers = new Decimals(clusters[label - 1]);
  const scores = numbers.values;
  const ascending = [...scores.keys()].filter(i => !Number.isNaN(scores[i])).sort((a, b) => scores[a] - scores[b]);
  if (ascending.length === 0) return [];

  const box = {left: 44, right: 364, top: 8, bottom: 118};
  const low = Math.min(0, scores[ascending[0]]);
  const high = Math.max(0, scores[ascending[ascending.length - 1]]);
  const step = (box.right - box.left) / scores.length;
  const xOf = sample => box.left + step * (sample + 0.5);
  const yOf = score => box.bottom - (box.bottom - box.top) * (score - low) / (high - low || 1);
  const bars = (sign, stroke) => shape("path", {
    d: ascending.filter(i => Math.sign(scores[i]) === sign).map(i => `M${xOf(i)},${yOf(0)}V${yOf(scores[i])}`).join(""),
    stroke, "stroke-width": Math.max(0.6, Math.min(14, 0.8 * step))});
  const text = (x, y, anchor, words) =>
    shape("text", {x, y: y + 4, "text-anchor": anchor, "font-size": 11, fill: "#59636e"}, words);
  const ticks = [0, ...[low, high].filter(end => Math.abs(yOf(end) - yOf(0)) > 12)];
  const cursor = shape("path", {stroke: "#1c2128", "stroke-dasharray": "2 2"});
  const svg = shape("svg", {viewBox: "0 0 368 140", role: "img", "aria-label": "The score of each sample"},
    bars(1, "#b2182b"), bars(-1, "#2166ac"),
    shape("path", {d: `M${box.left},${yOf(0)}H${box.right}`, stroke: "#59636e"}),
    ...ticks.map(tick => text(box.left - 5, yOf(tick), "end", tick === 0 ? "0" : numbers.text(tick))),
    text(box.left, 131, "start", shortened(samples[0], 22)),
    text(box.right, 131, "end", shortened(samples[samples.length - 1], 22)), cursor);

  const point = event => {
    const {x} = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    const sample = Math.max(0, Math.min(scores.length - 1, Math.floor((x - box.left) / step)));
    cursor.setAttribute("d", `M${xOf(sample)},${box.top}V${box.bottom}`);
    tooltip.show(event.clientX, event.clientY, [
      ["Sample ", element("bdi", {}, shortened(samples[sample], 80)), ": ",
        element("b", {}, numbers.text(scores[sample]))]]);
  };
  svg.addEventListener("pointermove", point);
  svg.addEventListener("click", point);
  svg.addEventListener("pointerleave", () => {
    cursor.removeAttribute("d");
    tooltip.hide();
  });

  const firstNames = order => order.slice(0, Math.min(3, Math.ceil(order.length / 2)))
    .map(i => shortened(samples[i], 40)).join(", ");
  const extent = total > samples.length
    ? `${samples.length.toLocaleString("en")} evenly spaced of the ${counted(total, "sample")}; scores.csv has all`
    : `${counted(total, "sample")}, in the file's order`;
  return [svg, element("p", {className: "source"},
    `${extent}. At the top: ${firstNames([...ascending].reverse())}. At the bottom: ${firstNames(ascending)}.`)];
}
