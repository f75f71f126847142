"""The example client, with code generated from the .proto files as the manual says."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from common import ROOT, cluster, documented


class Client(unittest.TestCase):
    def test_it_solves_a_model_and_an_instance(self) -> None:
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        for part in ["proto/pleach", "examples"]:
            shutil.copytree(ROOT / part, folder / part)
        self.enterContext(cluster())
        environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
        script = ["sh", "-ec", documented("sh", "grpc_tools.protoc")]
        output = subprocess.check_output(script, cwd=folder, env=environment, timeout=300)
        packing, depots = map(json.loads, output.splitlines())
        self.assertEqual(packing, {"status": "optimal", "objective": 25, "values": [1, 0, 1, 1]})
        alone = json.loads(subprocess.check_output(["pleach", "solve", "examples/depots.json", "--json"], cwd=folder))
        self.assertEqual((depots["status"], depots["objective"]), ("optimal", alone["objective"]))
