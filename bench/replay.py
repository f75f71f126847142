"""Our sparse simplex against HiGHS's on the bound changes of a tree, by way of `lp.rs`."""

import json
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

import pages
from origin import ROOT
from tiers import Figures, Ledger, Model, parts, write_presolved
