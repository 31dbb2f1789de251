use crate::grammar::Grammar;

/// The contract as an author would write it.
pub fn named(text: &str) -> String {
    text.replace(":=", "=")
}

/// The same contract, spelled so that xpile keeps no helper and no variable, as the legacy compiler keeps none.
pub fn expanded(text: &str) -> String {
    text.replace(":=", "= _ =").replace("_helper", "_helper__")
}

/// Each helper calls the one that had its name before. `d` is a place, and `:=` names a tree.
pub const GRAMMAR: Grammar = Grammar {
    extension: "py",
    contract: r#"import smartpy as sp

POINT = sp.TRecord(px=sp.TNat, py=sp.TInt)


def do_helper(self, a, b, c, d):
    self.data.n += a
    sp.verify(c | (a != 2), "TWO")


def get_helper(self, a, b, c, d):
    return self.data.table.get(a, message="NO_KEY") + d


def get_helper(self, a, b, c, d, do_helper=do_helper, get_helper=get_helper):
    return $Nat


def do_helper(self, a, b, c, d, do_helper=do_helper, get_helper=get_helper):
    $Block


def get_helper(self, a, b, c, d, do_helper=do_helper, get_helper=get_helper):
    sp.verify($Bool | c, "GET")
    result = sp.compute($Nat)
    return result


class Random(sp.Contract):
    def __init__(self):
        self.add_flag("exceptions", $Errors)
        self.init(
            n=sp.nat(3),
            i=sp.int(-2),
            fund=sp.tez(2),
            numbers=[sp.nat(1)],
            table={sp.nat(0): sp.nat(1), 1: 5, 2: 0},
            spots=sp.map({0: sp.record(px=1, py=2), 1: sp.record(px=0, py=-1)}, sp.TNat, POINT),
        )

    @sp.private_lambda(with_storage="read-write")
    def bump(self, step):
        self.data.n += step
        sp.result(self.data.n)

    @sp.entry_point
    def first(self, params):
        sp.set_type(params, sp.TRecord(a=sp.TNat, b=sp.TInt, c=sp.TBool, d=sp.TNat))
        a, b, c, d = params.a, params.b, params.c, self.data.n
        $Block

    @sp.entry_point
    def second(self, params):
        sp.set_type(params, sp.TRecord(a=sp.TNat, b=sp.TInt, c=sp.TBool, d=sp.TNat))
        a, b, c, d = params.a, params.b, params.c, sp.local("d", params.d).value
        do_helper(self, $Nat, $Int, $Bool, $Cell)
        self.data.numbers.push(d)
"#,
    separator: "",
    stored: &[("self.data.n", "Cell"), ("d", "Cell"), ("self.data.spots[0]", "Point")],
    expressions: &[
        ("Nat", &["a", "a", "d", "self.data.n", "sp.nat(1)", "sp.nat(2)"], &[
            "($Nat + $Nat)", "($Nat // $Nat)", "($Int % $Int)", "abs($Int)", "$Cell", "$Point.px",
            "sp.eif($Bool, $Nat, $Nat)", "self.data.table.get($Nat, $Nat)", "self.data.table[$Nat]",
            "self.data.table.get($Nat, message=$Text)", "sp.as_nat($Int, $Text)", "sp.as_nat($Int)",
            "get_helper(self, $Nat, $Int, $Bool, $Cell)", "sp.compute(self.bump($Nat))", "sp.len(self.data.numbers)",
        ]),
        ("Cell", &[], &["self.data.table[$Nat]", "$Point.px"]),
        ("Point", &[], &["self.data.spots[$Nat]"]),
        ("Int", &["b", "self.data.i", "sp.int(3)"], &["($Int + $Int)", "($Nat - $Nat)", "$Point.py", "sp.to_int($Nat)"]),
        ("Bool", &["c"], &[
            "($Nat < $Nat)", "($Int != $Int)", "($Bool & $Bool)", "($Bool | $Bool)", "(~$Bool)",
            "self.data.table.contains($Nat)", "($Tez > $Tez)",
        ]),
        ("Errors", &["\"verify-or-line\"", "\"default-unit\""], &[]),
        ("Text", &["\"X\"", "\"Y\"", "\"Z\""], &[]),
        ("Tez", &["sp.amount", "self.data.fund", "sp.mutez(3)"], &["($Tez + $Tez)", "($Tez - $Tez)", "sp.split_tokens($Tez, $Nat, $Nat)"]),
    ],
    statements: &[
        "?Nat := $Nat", "?Nat := $Nat", "?Int := $Int", "?Bool := $Bool", "?Tez := $Tez", "?Cell := $Cell", "?Point := $Point",
        "?Nat = sp.compute($Nat)", "?Cell = sp.local(\"kept\", $Nat).value",
        "$Cell.set($Nat)", "$Point.px += $Nat", "self.data.i = $Int", "self.data.fund = $Tez",
        "self.data.numbers.push($Nat)", "self.data.table[$Nat] = $Nat", "del self.data.table[$Nat]",
        "do_helper(self, $Nat, $Int, $Bool, $Cell)", "do_helper(self, $Nat, $Int, $Bool, $Cell)",
        "sp.verify($Bool | c, $Text)", "sp.send(sp.sender, $Tez)",
        "sp.if $Bool:\n    $Block",
        "sp.if $Bool:\n    $Block\nsp.else:\n    $Block",
        "sp.for ?Nat in self.data.table.keys():\n    $Block",
        "sp.for ?Nat in sp.range(0, sp.min($Nat, 3)):\n    $Block",
    ],
};
