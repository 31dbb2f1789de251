//! Translating there and back a second time changes nothing.
#![cfg(test)]

mod common;

use common::xpile;

/// The source in its own language after the first trip, which the second must leave as it is.
#[track_caller]
fn settled(source: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("c.py");
    std::fs::write(&file, source).unwrap();
    let [first, second] = [(); 2].map(|()| {
        xpile(folder.path(), ["c.py", "-o", "c.arl"]).exits(0);
        xpile(folder.path(), ["c.arl", "-o", "c.py"]).exits(0);
        std::fs::read_to_string(&file).unwrap()
    });
    assert_eq!(first, second);
    first
}

fn module(declarations: &str) -> String {
    format!(
        "import smartpy as sp
@sp.module
def main():
{declarations}
    class C(sp.Contract):
        def __init__(self):
            self.data.plots = sp.cast(sp.big_map(), sp.big_map[sp.nat, sp.record(area=sp.nat, crop=sp.string)])
        @sp.entrypoint
        def sow(self, crop):
            self.data.plots[1] = sp.record(area=2, crop=crop)
        @sp.entrypoint
        def pay(self, left: sp.address, right: sp.address):
            sp.send(left, sp.tez(1))
            sp.send(right, sp.tez(2))
            sp.send(sp.sender, sp.tez(3))
    # The last word.
"
    )
}

#[test]
fn assets_payments_and_closing_comments_settle() {
    assert!(settled(&module("")).contains("# The last word."));
}

#[test]
fn unused_declarations_of_a_lone_class_are_kept() {
    let text = settled(&module(
        "    spare: type = sp.record(a=sp.int, b=sp.bool)\n    def twice(n: sp.int):\n        return n + n",
    ));
    assert!(text.contains("spare: type") && text.contains("def twice("), "{text}");
}

#[test]
fn an_unused_function_without_types_is_no_reason_to_refuse() {
    assert!(settled(&module("    def same(it):\n        return it")).contains("def sow("));
}

#[test]
fn a_function_that_only_serves_as_a_value_is_not_doubled() {
    let text = settled(&module(
        "    def scaled(n: sp.nat):
        product = sp.as_nat(n - 1) * n
        square = product * product
        return square + square
    def packed():
        return sp.pack([scaled])",
    ));
    assert_eq!(text.matches("product * product").count(), 1, "{text}");
    assert!(!text.contains("NEVER"), "{text}");
}

#[test]
fn a_packed_text_is_read_as_the_text() {
    let folder = tempfile::tempdir().unwrap();
    let source = r#"archetype c variable text : string = "" entry add() { text += "a\\b" }"#;
    std::fs::write(folder.path().join("c.arl"), source).unwrap();
    xpile(folder.path(), ["c.arl", "-o", "c.py"]).exits(0);
    let back = xpile(folder.path(), ["c.py", "--to", "arl"]).exits(0).stdout;
    assert!(back.contains(r#"text += "a\\b""#), "{back}");
}

#[test]
fn a_lookup_function_that_can_fail_earlier_keeps_that_failure() {
    let source = r#"import smartpy as sp
@sp.module
def main():
    def account(target: sp.address):
        waited = sp.as_nat(sp.to_int(sp.level) - 100, error="TOO_EARLY")
        return sp.contract(sp.unit, target).unwrap_some(error="ENTRY_NOT_FOUND")
    class C(sp.Contract):
        @sp.entrypoint
        def pay(self):
            sp.transfer((), sp.tez(0), account(sp.sender))
"#;
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("c.py"), source).unwrap();
    let text = xpile(folder.path(), ["c.py", "--to", "arl", "--verify"]).exits(0).stdout;
    assert!(text.contains("TOO_EARLY"), "{text}");
}
