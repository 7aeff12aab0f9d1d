// The controls, the choice of a level and a cluster, and the start of it all.
/* global element, unpack, counted, shortened, copyButton, tooltip, Listing, partitionsOf, Grid, ClusterDetails */

class Explorer {
  constructor(report) {
    this.report = report;
    this.partition = report.partitions.find(partition => partition.described && partition.clusters.size > 0);
    /** The chosen cluster, or 0. */
    this.label = 0;
    this.addToolbar();
    this.addPanel();
    this.showPartition(this.partition);
    document.body.classList.add("explorable");
    document.addEventListener("click", event => {
      const node = event.target.closest("[data-cluster]");
      if (!node) return;
      this.open(this.partitionAt(node), Number(node.dataset.cluster), node, node.getBoundingClientRect().top);
    });
    document.addEventListener("keydown", event => event.key === "Escape" && this.close());
    for (const listing of report.listings.values()) listing.makeClustersChoosable();
    // A search makes new rows.
    document.addEventListener("input", event => event.target.closest(".search") && this.markChosen());
    this.describeShapes();
  }

  /** The partition whose clusters a part of the page shows. */
  partitionAt(node) {
    const holder = node.closest("[data-level], [data-mode]");
    const {level, mode} = holder ? holder.dataset : {};
    return this.report.partitions.find(partition =>
      level ? partition.level === Number(level) : mode ? partition.mode === mode : partition.described);
  }

  addToolbar() {
    const {partitions} = this.report;
    this.partitionMenu = element("select", {id: "partition"}, ...partitions.map(({level, mode, clusters}) =>
      element("option", {}, `${level || mode + "s"}: ${counted(clusters.size, "cluster")}`)));
    this.partitionMenu.addEventListener("change", () => this.moveTo(partitions[this.partitionMenu.selectedIndex]));
    this.clusterMenu = element("select", {id: "cluster"});
    this.clusterMenu.addEventListener("change", () => this.choose(this.partition, Number(this.clusterMenu.value)));
    const stays = document.querySelector("#heat_map:not([data-level])") ? "The heat map and tables" : "The tables";
    this.levelNote = element("span", {className: "source"},
      `${stays} stay at level ${this.report.page.level}, as do figures that name no level.`);
    document.querySelector("main").before(element("nav", {className: "toolbar", ariaLabel: "Choose a cluster"},
      element("label", {hidden: partitions.length < 2}, this.partition.mode ? "Mode" : "Level", this.partitionMenu),
      element("label", {}, "Cluster", this.clusterMenu), this.levelNote));
  }

  addPanel() {
    const control = (symbol, name, action) =>
      element("button", {className: "action", title: name, ariaLabel: name, onclick: action}, symbol);
    this.heading = element("h2", {ariaLive: "polite"});
    this.details = element("div");
    this.panel = element("aside", {className: "panel", hidden: true, tabIndex: -1, ariaLabel: "The chosen cluster"},
      element("header", {}, this.heading, control("‹", "Previous cluster", () => this.step(-1)),
        control("›", "Next cluster", () => this.step(1)), control("×", "Close", () => this.close())),
      this.details);
    document.querySelector("main").before(this.panel);
  }

  /** Bars, branches and arcs are often too small for their numbers. */
  describeShapes() {
    for (const svg of document.querySelectorAll("figure:not([data-cells]) svg")) {
      svg.addEventListener("pointermove", event => {
        const node = event.target.closest("[data-cluster]");
        if (!node) return tooltip.hide();
        const title = this.titleOf(this.partitionAt(node), Number(node.dataset.cluster));
        tooltip.show(event.clientX, event.clientY, [[`Cluster ${title}`]]);
      });
      svg.addEventListener("pointerleave", () => tooltip.hide());
    }
  }

  /** "3 (12): its caption, or its first members". */
  titleOf(partition, label) {
    const members = partition.membersOf(label);
    const captions = this.report.listings.get("captions");
    const words = (captions && captions.cell(label - 1, "caption")) ||
      members.slice(0, 3).map(({row}) => partition.members.cell(row, "variable")).join(", ");
    const size = partition.members.length === partition.members.total ? ` (${members.length})` : "";
    return `${label}${size}: ${shortened(words, 40)}`;
  }

  clusterOption(label) {
    return element("option", {value: label}, this.titleOf(this.partition, label));
  }

  showPartition(partition) {
    // A longer menu is slow to open, and of no use.
    const mostOptions = 2000;
    const largest = [...partition.clusters].sort((a, b) => b[1].length - a[1].length).slice(0, mostOptions);
    this.partition = partition;
    this.partitionMenu.selectedIndex = this.report.partitions.indexOf(partition);
    this.clusterMenu.replaceChildren(element("option", {value: 0}, "Choose or click one"),
      ...largest.map(([label]) => label).sort((a, b) => a - b).map(label => this.clusterOption(label)));
    for (const figure of document.querySelectorAll("figure[data-level]")) {
      figure.hidden = Number(figure.dataset.level) !== partition.level;
    }
    this.levelNote.hidden = partition.described;
  }

  /** The choice follows most of its members to another level. */
  moveTo(partition) {
    const shared = partition.level > 0 ? this.partition.sharedWith(this.label, partition) : [];
    this.choose(partition, shared.length > 0 ? shared[0][0] : 0);
    if (partition.mode) document.querySelector(`section[data-mode=${partition.mode}]`).scrollIntoView();
  }

  /** Label 0 chooses the partition alone. */
  choose(partition, label) {
    if (partition !== this.partition) this.showPartition(partition);
    this.label = label;
    if (!this.clusterMenu.querySelector(`[value="${label}"]`)) this.clusterMenu.append(this.clusterOption(label));
    this.clusterMenu.value = label;
    this.panel.hidden = label === 0;
    document.body.classList.toggle("with-panel", label > 0);
    tooltip.hide();
    if (label > 0) {
      const place = partition.level > 0 ? ` at level ${partition.level}` : partition.mode && ` of ${partition.mode}s`;
      this.heading.replaceChildren(`Cluster ${label}`, element("small", {}, place));
      this.details.replaceChildren(...new ClusterDetails(this.report, partition, label).nodes());
      this.panel.scrollTop = 0;
    }
    this.markChosen();
  }

  /** Chooses a cluster and takes the keyboard there; closing brings it back to `opener`. `y` stays in sight. */
  open(partition, label, opener, y = 0) {
    const fromPage = !this.panel.contains(opener);
    if (fromPage) this.opener = opener;
    // The page narrows for the panel, and figures change with the level.
    const before = opener.getBoundingClientRect().top;
    this.choose(partition, label);
    if (opener.getClientRects().length > 0) window.scrollBy(0, opener.getBoundingClientRect().top - before);
    const {top} = this.panel.getBoundingClientRect();
    if (fromPage && top > 0 && y > 0.8 * top) window.scrollBy(0, y - 0.7 * top);
    this.panel.focus();
  }

  close() {
    const hadFocus = this.panel.contains(document.activeElement);
    this.choose(this.partition, 0);
    if (hadFocus) (this.opener || this.clusterMenu).focus({preventScroll: true});
    this.opener = null;
  }

  step(direction) {
    const labels = [...this.partition.clusters.keys()];
    this.choose(this.partition, labels[(labels.indexOf(this.label) + direction + labels.length) % labels.length]);
  }

  markChosen() {
    for (const node of document.querySelectorAll(".chosen")) node.classList.remove("chosen");
    for (const node of document.querySelectorAll(`main [data-cluster="${this.label}"]`)) {
      node.classList.toggle("chosen", this.partitionAt(node) === this.partition);
    }
    for (const grid of this.report.grids) grid.mark(this.partitionAt(grid.figure) === this.partition ? this.label : 0);
  }
}

function addSaveButton(figure) {
  const save = () => {
    const svg = figure.querySelector("svg").cloneNode(true);
    for (const overlay of svg.querySelectorAll(".overlay")) overlay.remove();
    const file = new Blob([new XMLSerializer().serializeToString(svg)], {type: "image/svg+xml"});
    element("a", {href: URL.createObjectURL(file), download: `${figure.id}.svg`}).click();
  };
  figure.querySelector("figcaption").append(element("button", {onclick: save}, "Save as SVG"));
}

async function start() {
  document.querySelectorAll("figure").forEach(addSaveButton);
  const methods = document.getElementById("methods");
  if (methods) methods.after(copyButton("Copy this paragraph", () => methods.textContent));
  // An older browser keeps the page as it is without scripts.
  if (typeof DecompressionStream === "undefined") return;

  const readAll = (selector, read) => Promise.all([...document.querySelectorAll(selector)].map(read));
  const [page, tables, grids] = await Promise.all([unpack(document.querySelector("main").dataset.page),
    readAll(".listing", Listing.read), readAll("figure[data-cells]", Grid.read)]);
  const listings = new Map(tables.map(listing => [listing.name, listing]));
  const partitions = partitionsOf(page, listings);
  const hasClusters = partitions.some(partition => partition.described && partition.clusters.size > 0);
  const explorer = hasClusters ? new Explorer({page, listings, grids, partitions}) : null;
  for (const listing of tables) listing.addSearch();
  for (const grid of grids) {
    grid.listen((label, y) => explorer && explorer.open(explorer.partitionAt(grid.figure), label, grid.svg, y));
  }
  document.addEventListener("wheel", () => tooltip.hide(), {passive: true});
  document.addEventListener("pointerdown", () => tooltip.hide());
  document.body.classList.add("ready");
}

start();
