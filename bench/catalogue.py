"""The instances of the sets that are read from the data folder as they are."""

from pathlib import Path

from records import Instance, read_instances

TREE_SET = ["misc07", "stein45", "pk1", "mas76", "mas74", "markshare_4_0", "gen-ip021", "gen-ip054"]
# The three longest of the tree set.
SCALING_SET = ["mas74", "gen-ip021", "gen-ip054"]
GAP_SET = ["c10200", "c20200", "e10100", "e20100", "e10200", "e20200", "d05100", "d10100"]
LARGE_GAP_SET = ["e15900", "d20100"]
# These may reach the limit, and so run at once.
OPEN_GAP_SET = ["d10200", "d20200", "d201600"]
# Each set's folder, and its instances if they are not all that the folder holds.
SOURCES = {
    "tree": ("mps", TREE_SET),
    "saving": ("mps", TREE_SET),
    "scaling": ("mps", SCALING_SET),
    "general": ("mps", None),
    "ablation": ("mps", None),
    "seeds": ("mps", None),
    "gap": ("gap/yagiura", GAP_SET),
    "large-gap": ("gap/yagiura", LARGE_GAP_SET + OPEN_GAP_SET),
    "location": ("facility/holmberg", None),
    "partitioning": ("spp", None),
}


def instances(name: str, data: Path) -> list[Instance]:
    folder, names = SOURCES[name]
    listed = read_instances(data, folder)
    if names is None:
        left_out = TREE_SET if name in ("general", "ablation") else []
        names = sorted(listed.keys() - left_out, key=lambda each: (len(each), each))
    if missing := [each for each in names if each not in listed]:
        raise SystemExit(f"{data / 'OPTIMA.tsv'} lacks {', '.join(missing)} in {folder}/")
    return [listed[each] for each in names]
