// The clusters that can be chosen, from the tables of members.
/* exported partitionsOf */

/** The clusters of the variables at one level, or of one mode of matrix samples. */
class Partition {
  /** `level` is 0 if there is only one. `column` is that of the table `members` which holds the labels. */
  constructor({members, column = "cluster", mode = "", level = 0, stability}) {
    Object.assign(this, {members, column, mode, level, stability});
    this.noun = mode || "variable";
    /** Whether the result's scores, strengths and other tables are about these clusters. */
    this.described = column === "cluster";
    /** For each cluster, ascending, its members' rows and, if clusters overlap, their loadings. */
    this.clusters = new Map([...(members.columns.has("loadings") ? this.byLoadings() : this.byLabels())]
      .sort(([a], [b]) => a - b));
  }

  byLabels() {
    const clusters = new Map();
    this.members.columns.get(this.column).forEach((label, row) => addMember(clusters, Number(label), {row}));
    clusters.delete(0);
    return clusters;
  }

  /** From the phrases of `loading_phrases` in members.cpp. */
  byLoadings() {
    const clusters = new Map();
    this.members.columns.get("loadings").forEach((phrase, row) => {
      for (const [label, loading] of phrase.split(", ").filter(Boolean).map(part => part.split(": "))) {
        addMember(clusters, Number(label), {row, loading});
      }
    });
    for (const members of clusters.values()) members.sort((a, b) => Math.abs(b.loading) - Math.abs(a.loading));
    return clusters;
  }

  membersOf(label) {
    return this.clusters.get(label) || [];
  }

  /** The [cluster, count] of another level that a cluster's members lie in, from the most. */
  sharedWith(label, other) {
    const counts = new Map();
    for (const {row} of this.membersOf(label)) {
      const there = Number(other.members.cell(row, other.column));
      if (there > 0) counts.set(there, (counts.get(there) || 0) + 1);
    }
    return [...counts].sort((a, b) => b[1] - a[1] || a[0] - b[0]);
  }
}

function addMember(clusters, label, member) {
  if (!clusters.has(label)) clusters.set(label, []);
  clusters.get(label).push(member);
}

/** The levels from broad to fine, or the modes, or the one partition; none if the page has no table of members. */
function partitionsOf(page, listings) {
  const members = listings.get("clusters");
  const levels = listings.get("level_summary");
  if (members && levels) {
    return levels.columns.get("level").map(Number).map((level, row) => new Partition(level === page.level
      ? {members, level, stability: page.stabilities[""]}
      : {members, level, column: `level_${level}`, stability: Number(levels.cell(row, "stability")).toFixed(2)}));
  }
  return ["", "row", "column", "slice"]
    .map(mode => ({mode, members: listings.get(mode ? `${mode}_clusters` : "clusters")}))
    .filter(source => source.members)
    .map(source => new Partition({...source, stability: page.stabilities[source.mode]}));
}
