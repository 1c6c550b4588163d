"""Checks `slotlab schema` with a real validator: python -m unittest tests/test_schema.py

Needs the package jsonschema. SLOTLAB names the binary, by default the debug build.
"""

import json
import os
import subprocess
import tomllib
import unittest
from pathlib import Path

from jsonschema import Draft7Validator

ROOT = Path(__file__).resolve().parent.parent
SLOTLAB = os.environ.get("SLOTLAB", ROOT / "target" / "debug" / "slotlab")
SOURCE = "source.a = { kind = 'bernoulli', rate = 0.5 }\n"


class SchemaTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        schema = json.loads(subprocess.check_output([SLOTLAB, "schema"]))
        Draft7Validator.check_schema(schema)
        cls.validator = Draft7Validator(schema)

    def test_every_shipped_file_is_accepted(self):
        paths = [
            path
            for folder in ("experiments", "tests", "src", "benches")
            for path in (ROOT / folder).rglob("*.toml")
            if path.name != "ruff.toml"
        ]
        self.assertGreater(len(paths), 12)
        for path in paths:
            with self.subTest(path=path.relative_to(ROOT)):
                self.validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))

    def test_every_field_of_a_trace_is_accepted(self):
        text = """
            grid = { day = ["mon", "tue"], case = { file = "cases.ods", sheet = 2 } }
            [source.a]
            kind = "trace"
            file = "{day}.xlsx"
            sheet = "port 7"
            time_format = "%d/%m/%Y %T"
            size = "bytes"
            cell_size = "2 * 32"
            keep = { 1 = "+", port = [80, 443], ip.ttl = 64 }
            [source.b]
            kind = "trace"
            data = [0.5, 2]
        """
        self.validator.validate(tomllib.loads(text))

    def test_mistakes_are_refused(self):
        self.assertTrue(self.validator.is_valid(tomllib.loads(SOURCE)))
        for text in [
            "titel = 'x'",
            "source.b = { kind = 'pareto', rate = 1 }",
            "source.b = { kind = 'poisson', rate = -1 }",
            "source.b = { kind = 'periodic', counts = [1, 0], open = 1 }",
            "channel.c = { kind = 'departures', of = 'q' }",
            "queue.q = { channel = 0 }",
            "queue.q = { service = [] }",
            "queue.q = { service = 1, discipline = 'lifo' }",
            "queue.q = { service = 1, drop = [0, 2] }",
            "output.metrics = ['wait_over_1_5']",
            "source.b = { kind = 'bernoulli' }",
            "source.b = { kind = 'bernoulli', rate = 1.5 }",
            "source.b = { kind = 'bernoulli', rate = 0.5, peak = 1 }",
            "source.b = { kind = 'on-off', rate = 0.5, mean_burst = 2, stay_on = 0.5 }",
            "source.b = { kind = 'trace', file = 'a', cell_size = 0 }",
            "source.b = { kind = 'trace', file = 'a', data = [1] }",
            "source.b = { kind = 'trace', data = ['a'] }",
            "source.b = { kind = 'trace', file = 'a', keep = { port = [] } }",
            "source.b = { kind = 'trace', file = 'a', time_format = 1 }",
            "grid.case = { file = 'a', sheet = 0 }",
            "queue.q = { capacity = 8 }",
            "queue.q = { service = 1.5 }",
            "queue.q = { service = { kind = 'geometric' } }",
            "queue.q = { service = 1, order = 'last-first' }",
            "grid.K = { from = 1 }",
            "grid.K = { from = 1, to = 2, step = 1, points = 2 }",
            "output.metrics = ['los']",
            "search = { param = 'K' }",
            "labels.K = 1",
            "plot = [{ x = 'K', y = [] }]",
            "plot = [{ x = 'K', y = 'loss', y_mark = { label = 'target' } }]",
            "plot = [{ x = 'K', y = 'loss', colour = 'K' }]",
        ]:
            with self.subTest(text=text):
                self.assertFalse(self.validator.is_valid(tomllib.loads(SOURCE + text)))
