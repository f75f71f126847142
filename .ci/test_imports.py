"""The import check, on small crates."""

import tempfile
import unittest
from pathlib import Path

from imports import faults

# `b/` imports `a/`, so any import of `b/` by `a/` closes a cycle.
TWO_FOLDERS = {
    "lib.rs": "mod a; mod b; pub use b::{B as Renamed}; pub use b::*;",
    "a/mod.rs": "mod inner; pub struct A;",
    "a/inner.rs": "",
    "b/mod.rs": "use crate::a::A; pub struct B; pub fn run() {}",
}


def headings(files: dict[str, str]) -> list[str]:
    """The first line of each fault in a crate whose folder `a/` must not import `engine`."""
    with tempfile.TemporaryDirectory() as name:
        crate = Path(name).resolve()
        for path, text in files.items():
            (crate / "src" / path).parent.mkdir(parents=True, exist_ok=True)
            (crate / "src" / path).write_text(text)
        return [fault.splitlines()[0] for fault in faults(crate, {crate / "src/a": "engine"})]


class Imports(unittest.TestCase):
    def test_every_way_to_name_a_folder_closes_a_cycle(self) -> None:
        for text in [
            "use crate::b::B;",
            "use super::super::b;",
            "use crate::{a::{self, A}, b::{B, run},};",
            "use crate::b::*;",
            "fn f() { crate::b::run::<u8>() }",
            "use crate as root; fn f(_: root::b::B) {}",
            "use crate::Renamed;",
            "use crate::run;",
            "mod inline { use super::super::super::b::B; }",
            "fn f<'x>(_: &'x u8) { ['\"', '\\'']; crate::b::run(); \"\" }",
            "#[cfg(test)] mod tests { fn f() {} } use crate::b::B;",
            "struct S { #[cfg(test)] x: u8, y: crate::b::B }",
        ]:
            with self.subTest(text):
                self.assertEqual(headings(TWO_FOLDERS | {"a/inner.rs": text}), ["a cycle: a -> b -> a"])

    def test_tests_comments_and_strings_import_nothing(self) -> None:
        for text in [
            "#[cfg(test)] use crate::b::B;",
            "#[cfg(test)] mod tests { use crate::b::B; }",
            "#[cfg(test)] #[inline] fn f<T, U>(_: [u8; 2]) { crate::b::run() }",
            "/// [`crate::b::B`]\n/* /* */ crate::b::B */",
            'const S: [&str; 2] = ["\\" crate::b::B", r#"" crate::b::B"#];',
        ]:
            with self.subTest(text):
                self.assertEqual(headings(TWO_FOLDERS | {"a/inner.rs": text}), [])

    def test_a_cycle_at_depth_counts_only_if_it_has_a_folder(self) -> None:
        crate = {
            "lib.rs": "mod top;",
            "top/mod.rs": "mod x; mod y; mod z; use x::X;",
            "top/x.rs": "use super::y::Y; pub struct X;",
            "top/y.rs": "use super::z::Z; pub struct Y;",
        }
        last = "use super::X; pub struct Z;"
        self.assertEqual(headings(crate | {"top/z.rs": last}), [])
        self.assertEqual(headings(crate | {"top/z/mod.rs": last}), ["a cycle: top::z -> top::x -> top::y -> top::z"])

    def test_a_forbidden_crate_is_found_behind_a_re_export(self) -> None:
        crate = {"lib.rs": "mod a; pub use engine::Job;"}
        self.assertEqual(headings(crate | {"a/mod.rs": "use other::Job;"}), [])
        for text in ["use engine::Job;", "use crate::Job;", "fn f() { engine::run() }"]:
            with self.subTest(text):
                self.assertEqual(headings(crate | {"a/mod.rs": text}), ["a/ must not import engine"])

    def test_a_folder_without_a_crate_is_a_fault(self) -> None:
        self.assertRegex("".join(headings({})), "is not a crate$")
