use crate::grammar::Grammar;

pub const GRAMMAR: Grammar = Grammar {
    extension: "py",
    contract: r#"import smartpy as sp


@sp.module
def main():
    point: type = sp.record(px=sp.nat, py=sp.int, tag=sp.string)
    shape: type = sp.variant(Dot=sp.unit, Line=sp.nat, Box=sp.pair[sp.nat, sp.int])

    def checked(x, why):
        assert x != 1, why + ""
        return x + sp.nat(1)

    def sum_of(pair):
        return sp.fst(pair) * 2 + sp.snd(pair) + sp.nat(0)

    class Random(sp.Contract):
        def __init__(self):
            self.data.n = sp.nat(3)
            self.data.i = sp.int(-2)
            self.data.flag = False
            self.data.text = "a"
            self.data.fund = sp.tez(2)
            self.data.maybe = sp.cast(None, sp.option[sp.nat])
            self.data.numbers = [sp.nat(1), 2]
            self.data.marks = {sp.nat(2)}
            self.data.table = {sp.nat(1): sp.nat(5)}
            self.data.spot = sp.cast(sp.record(px=1, py=2, tag="p"), point)
            self.data.spots = sp.cast({1: sp.record(px=0, py=0, tag="q")}, sp.map[sp.nat, point])
            self.data.shelves = sp.cast(sp.big_map({1: {2: [3]}}), sp.big_map[sp.nat, sp.map[sp.nat, sp.list[sp.nat]]])
            self.data.deadline = sp.timestamp(100)
            self.data.blob = sp.bytes("0x01")
            self.data.form = sp.cast(sp.variant.Dot(()), shape)

        @sp.private(with_storage="read-write")
        def bump(self, step):
            self.data.n += step
            return self.data.n

        @sp.private(with_storage="read-write", with_operations=True)
        def record_it(self, x):
            self.data.numbers.push(x)
            if x > 2:
                sp.emit(x, tag="large")

        @sp.private(with_storage="read-write", with_operations=True)
        def work(self, a, b, c):
            sp.cast((a, b, c), sp.tuple[sp.nat, sp.int, sp.bool])
            $Block
            return $Nat

        @sp.onchain_view
        def peek(self, a: sp.nat, b: sp.int, c: sp.bool):
            return ($Nat, $Shape)

        @sp.entrypoint
        def first(self, a: sp.nat, b: sp.int, c: sp.bool):
            $Block
            if c:
                self.data.n = self.work(sp.record(a=a + 1, b=b, c=self.data.flag))

        @sp.entrypoint
        def second(self, c: sp.bool, a: sp.nat, b: sp.int):
            $Block


@sp.add_test()
def test():
    scenario = sp.test_scenario("Random", main)
    scenario += main.Random()
"#,
    separator: "",
    stored: &[
        ("self.data.n", "Nat"), ("self.data.i", "Int"), ("self.data.flag", "Bool"), ("self.data.text", "Text"),
        ("self.data.fund", "Tez"), ("self.data.maybe", "Option"), ("self.data.numbers", "List"),
        ("self.data.marks", "Set"), ("self.data.table", "Map"), ("self.data.spot", "Point"), ("self.data.form", "Shape"),
        ("self.data.deadline", "Date"), ("self.data.blob", "Bytes"),
    ],
    expressions: &[
        ("Nat", &["a", "a", "sp.nat(0)", "sp.nat(1)", "sp.nat(2)", "sp.nat(7)"], &[
            "($Nat + $Nat)", "($Nat * $Nat)", "($Nat / (a + $Nat))", "sp.mod($Int, b + $Int)", "abs($Int)", "sp.len($List)",
            "sp.min($Nat, $Nat)", "($Nat if $Bool else $Nat)", "$Point.px", "$Map.get($Nat, default=$Nat)",
            "$Map.get(a, error=$Text)", "checked(sp.record(x=a + $Nat, why=$Text))", "sp.sum($List)",
            "sp.as_nat(b + $Int, error=$Text)", "sp.is_nat(b).unwrap_some()", "$Map[a]",
            "sum_of(($Nat, $Nat))", "sum_of.apply($Nat)($Nat)", "($Nat ^ $Nat)", "($Nat >> 1)", "sp.len($Bytes)",
            "sp.snd(sp.ediv($Nat, a).unwrap_some(error=$Int))", "sp.len(self.data.shelves.get($Nat, default={}))",
        ]),
        ("Int", &["b", "b", "sp.int(0)", "sp.int(-1)", "sp.int(3)"], &[
            "($Int + $Int)", "($Nat - $Nat)", "sp.mul($Int, $Nat)", "(-$Int)", "($Int / (b + $Int))", "sp.max($Int, $Int)",
            "$Point.py", "sp.to_int($Nat)", "($Date - $Date)", "sp.compare($Nat, $Nat)",
        ]),
        ("Bool", &["c", "c", "True", "False"], &[
            "($Nat < $Nat)", "($Int >= $Int)", "($Nat == $Nat)", "($Int != $Int)", "($Bool and $Bool)",
            "($Bool or $Bool)", "(not $Bool)", "($Nat in $Set)", "$Map.contains($Nat)", "$Option.is_some()",
            "($Tez > $Tez)", "($Point < $Point)", "($Option <= $Option)", "$Shape.is_variant.Line()",
            "($Date < $Date)", "($Shape == $Shape)", "($Nat in self.data.shelves)",
        ]),
        ("Text", &["\"\"", "\"x\"", "\"yz\""], &["($Text + $Text)", "$Point.tag"]),
        ("Date", &["sp.now"], &["sp.add_seconds($Date, $Int)", "sp.add_days($Date, 1)"]),
        ("Bytes", &["sp.bytes(\"0x050001\")"], &["sp.pack($Nat)", "sp.pack($Point)", "sp.pack($Shape)", "($Bytes + $Bytes)", "sp.concat([$Bytes, $Bytes])"]),
        ("Tez", &["sp.amount", "sp.tez(1)", "sp.mutez(3)"], &[
            "($Tez + $Tez)", "(sp.balance - $Tez)", "sp.mul($Nat, $Tez)", "sp.split_tokens($Tez, $Nat, a + $Nat)",
        ]),
        ("Option", &["sp.Some(a)"], &["sp.Some($Nat)", "$Map.get_opt($Nat)", "sp.is_nat($Int)", "sp.unpack($Bytes, sp.nat)"]),
        ("List", &[], &["sp.cons($Nat, $List)", "reversed($List)", "[$Nat, $Nat]", "$Map.values()", "$Set.elements()", "[x + a for x in @List]", "range(a, sp.min($Nat, 5), sp.nat(2))"]),
        ("Set", &[], &["{$Nat, $Nat}"]),
        ("Map", &[], &["sp.update_map($Nat, $Option, $Map)"]),
        ("Point", &[], &["sp.record(tag=$Text, px=$Nat, py=$Int)", "self.data.spots.get($Nat, default=$Point)"]),
        ("Shape", &[], &["sp.cast(sp.variant.Line($Nat), shape)", "sp.cast(sp.variant.Box(($Nat, $Int)), shape)"]),
    ],
    statements: &[
        "?Nat = $Nat", "?Int = $Int", "?Bool = $Bool", "?List = $List", "?Point = $Point", "?Map = $Map",
        "(?Nat, ?Int) = ($Nat, $Int)",
        "@Nat = $Nat", "@Nat += $Nat", "@Int = $Int", "@Int -= $Int", "@Bool = $Bool", "@Text = $Text", "@Tez = $Tez",
        "@Option = $Option", "@List = $List", "@List.push($Nat)", "@Shape = $Shape", "@Set.add($Nat)",
        "@Set.remove($Nat)", "@Map[$Nat] = $Nat", "@Map[a] += $Nat", "del @Map[$Nat]", "@Point.px = $Nat",
        "@Point.py += $Int", "@Point = $Point", "self.data.spots[$Nat] = $Point", "self.data.spots[a].py += $Int",
        "@Nat = $Nat + self.bump($Nat) * $Nat", "self.record_it($Nat)", "assert $Bool or c, $Text", "sp.send(sp.sender, $Tez)",
        "sp.emit(sp.record(steps=$Nat, note=$Text), tag=\"moved\")",
        "with sp.modify_record(self.data.spot) as spot:\n    spot.px += a\n    spot.tag += \"m\"",
        "@Date = $Date", "@Bytes = $Bytes", "self.data.shelves[$Nat] = {$Nat: $List}", "self.data.shelves[1][a] = $List",
        "self.data.shelves[1][2].push($Nat)", "del self.data.shelves[a][$Nat]",
        "sp.transfer(sp.record(a=$Nat, b=$Int, c=c), $Tez, sp.self_entrypoint(\"second\"))",
        "for entry in $Map.items():\n    @Nat += entry.key * entry.value",
        "while self.data.n < sp.min(a, 9):\n    self.data.n += 2\n    @Int += b",
        "match $List:\n    case [?Nat, *?List]:\n        $Block\n    case []:\n        $Block",
        "if $Bool:\n    $Block",
        "if $Bool:\n    $Block\nelse:\n    $Block",
        "if $Bool or c:\n    $Block\nelse:\n    raise $Nat",
        "for ?Nat in $Set.elements():\n    $Block",
        "for ?Nat in $Map.keys():\n    $Block",
        "for ?Nat in range(0, sp.min($Nat, 3)):\n    $Block",
        "for each in self.data.spots.values():\n    each.px += a",
        "match $Option:\n    case Some(?Nat):\n        $Block\n    case None:\n        $Block",
        "match $Shape:\n    case Line(?Nat):\n        $Block\n    case Dot:\n        $Block",
    ],
};
