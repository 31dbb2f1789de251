use crate::grammar::Grammar;

pub const GRAMMAR: Grammar = Grammar {
    extension: "arl",
    contract: r#"archetype random
record point { px : nat; py : int; tag : string }
enum shape = | Dot | Line<nat> | Box<nat * int>
event moved { steps : nat; note : string }
variable n : nat = 3
variable i : int = -2
variable flag : bool = false
variable text : string = "a"
variable fund : tez = 2tz
variable maybe : option<nat> = none
variable items : list<nat> = [1; 2]
variable marks : set<nat> = [2]
variable table : map<nat, nat> = [(1, 5)]
variable spot : point = { px = 1; py = 2i; tag = "p" }
variable form : shape = Dot
variable ratio : rational = 0.5
asset row { id : nat; low : nat = 0; high : int = 1 } initialized by { { 1; 2; 3i } }
asset part { pid : nat; weight : nat = 1 }
asset owner_of { oid : nat; parts : partition<part> = []; links : aggregate<row> = []; notes : map<nat, string> = [] }
  initialized by { { oid = 1 }; { oid = 2 } }
asset cell identified by cx cy to big_map { cx : nat; cy : int; at : point; seen : set<nat> = [] }
variable deadline : date = 2030-01-02
variable blob : bytes = 0x01
variable chain : iterable_big_map<nat, int> = []
function checked(x : nat, why : string) : nat {
  do_require(x <> 1, why);
  return (x + 1)
}
function bump(step : nat) : nat {
  n := n + step;
  return n
}
function record_it(x : nat) {
  items.prepend(x);
  if x > 2 then flag := not flag
}
function work(a : nat, b : int, c : bool) {
  $Block
}
entry first(a : nat, b : int, c : bool) {
  $Block;
  if c then work(a + 1, b, flag)
}
entry second(c : bool, a : nat, b : int) {
  $Block;
  if c then transfer 0tz to entry self.first(($Nat), b, c)
}
view peek(a : nat, b : int, c : bool) : nat {
  return (n + a + length(items))
}
"#,
    separator: ";",
    stored: &[
        ("n", "Nat"), ("i", "Int"), ("flag", "Bool"), ("text", "Text"), ("fund", "Tez"), ("maybe", "Option"),
        ("items", "List"), ("marks", "Set"), ("table", "Map"), ("spot", "Point"), ("form", "Shape"), ("ratio", "Ratio"),
        ("deadline", "Date"), ("blob", "Bytes"),
    ],
    expressions: &[
        ("Nat", &["a", "a", "0", "1", "2", "7"], &[
            "($Nat + $Nat)", "($Nat * $Nat)", "($Nat div $Key)", "($Int % $Key)", "abs($Int)", "length($List)",
            "length($Map)", "min($Nat, $Nat)", "($Bool ? $Nat : $Nat)", "($Option ? the + 1 : $Nat)", "$Point.px",
            "checked($Nat + a, $Text)", "bump($Nat)", "row[$Key].low", "row.count()",
            "length($Text)", "owner_of[1].parts.count()", "(cell[($Key, b)]?.at ? the.px : $Nat)", "length($Bytes)",
            "exec_lambda(lambda<nat>((x : nat) -> x * x + 1), $Nat)", "(unpack<nat>($Bytes) ? the : $Nat)",
            "(match $Shape with | Line(width) -> width + $Nat | _ -> $Nat end)",
            "(match $List with | hd :: tl -> hd + length(tl) | [] -> $Nat end)", "($Nat xor $Nat)", "mutez_to_nat($Tez)",
        ]),
        ("Key", &["a", "n", "1"], &["(a + n)", "(7 div a)", "checked(a, \"key\")"]),
        ("Int", &["b", "b", "0i", "(-1)", "3i"], &[
            "($Int + $Int)", "($Nat - $Nat)", "($Int * $Nat)", "(-$Int)", "($Int div (b + $Int))", "max($Int, $Int)",
            "$Point.py", "floor($Ratio)", "ceil($Ratio)", "(row[$Key] ? the.high : $Int)",
            "(chain[$Nat] ? the : $Int)", "($Nat <=> $Nat)",
        ]),
        ("Bool", &["c", "c", "true", "false"], &[
            "($Nat < $Nat)", "($Int >= $Nat)", "($Nat = $Nat)", "($Int <> $Int)", "($Bool and $Bool)",
            "($Bool or $Bool)", "(not $Bool)", "contains($Set, $Nat)", "contains($Map, $Nat)", "is_some($Option)",
            "contains($List, $Nat)", "row.contains($Nat)", "($Tez > $Tez)", "($Ratio <= $Ratio)", "($Text = $Text)",
            "($Date < $Date)", "(0 < $Nat <= $Nat)", "($Bool xor $Bool)", "owner_of[1].links.contains($Key)",
        ]),
        ("Text", &["\"\"", "\"x\"", "\"yz\""], &["($Text + $Text)", "$Point.tag", "nat_to_string($Nat)"]),
        ("Date", &["now"], &["($Date + 1d)", "($Date - 2h30m)", "max($Date, $Date)"]),
        ("Bytes", &["0x", "0x050001"], &["pack($Nat)", "pack($Point)", "concat($Bytes, $Bytes)", "blake2b($Bytes)"]),
        ("Tez", &["transferred", "1tz", "3utz"], &["($Tez + $Tez)", "(balance - $Tez)", "($Nat * $Tez)", "($Ratio * $Tez)"]),
        ("Ratio", &["1.5", "25%"], &["(b / a)", "(ratio + $Ratio)", "($Ratio * ratio)", "(ratio / $Ratio)"]),
        ("Option", &["none<nat>", "some(a)"], &["some($Nat)", "table[$Nat]", "int_to_nat($Int)", "nth($List, $Nat)", "row.nth($Key)"]),
        ("List", &[], &["prepend($List, $Nat)", "reverse($List)", "concat($List, $List)", "head($List, $Nat)", "tail($List, $Nat)", "map($List, x -> x + a)"]),
        ("Set", &[], &["add($Set, $Nat)", "remove($Set, $Nat)"]),
        ("Map", &[], &["put($Map, $Nat, $Nat)", "remove($Map, $Nat)"]),
        ("Point", &[], &["{ spot with py = ($Int) }"]),
        ("Shape", &["Dot"], &["Line($Nat)", "Box(($Nat, $Int))"]),
    ],
    statements: &[
        "var ?Nat = $Nat", "var ?Int = $Int", "var ?Bool = $Bool", "var ?List = $List", "var ?Point = $Point",
        "var ?Map = $Map", "var ?Nat ?= (c ? some(a) : $Option) : $Text",
        "@Nat := $Nat", "@Nat += $Nat", "@Nat -= b", "@Int := $Int", "@Int *= b", "@Bool := $Bool",
        "@Bool &= $Bool", "@Text := $Text", "@Tez := $Tez", "@Option := $Option", "@List := $List", "@Ratio := $Ratio",
        "@Shape := $Shape", "@Set := $Set", "@Map.put($Nat, $Nat)", "@Map.remove($Nat)", "@Set.add($Nat)",
        "@Point.px := $Nat", "@Point.py += $Int", "@Point := { px = ($Nat); py = ($Int); tag = ($Text) }",
        "@Nat := row.sum(low)", "@Nat := row.select(the.low > a).count()", "record_it($Nat)", "do_require($Bool or c, $Text)", "transfer $Tez to caller", "emit<moved>({ ($Nat); ($Text) })",
        "row.add_update(a, { low += (checked(a, $Text)) })", "row.update(a, { high := (b * bump(1)); low += 1 })", "row.remove($Nat)",
        "row.put({ ($Key); ($Nat); ($Int) })", "row.remove_if(the.high < b)", "row.sort(desc(low)).head($Key).clear()",
        "@Date := $Date", "@Bytes := $Bytes", "chain.put($Nat, $Int)", "chain.remove($Key)",
        "owner_of[1].parts.add_update($Key, { weight += 1 })", "owner_of[2].parts.add({ (a); ($Nat) })",
        "owner_of[1].parts.remove($Key)", "owner_of[1].parts.remove_if(the.weight > a)", "owner_of[1].links.add($Key)",
        "owner_of.remove($Key + 2)", "owner_of[1].notes.put($Nat, $Text)", "owner_of.update($Key, { notes -= [a] })",
        "cell.add_update((a, b), { at = ($Point); seen += [a] })", "cell[(a, b)].at.px += $Nat",
        "row.select(the.low >= a).update_all({ high -= b })", "transfer 0tz to caller call other<nat>($Nat)",
        "for ?Nat in row.sort(high) do\n  $Block\ndone",
        "for (?Nat, ?Int) in chain do\n  $Block\ndone",
        "if $Bool then begin\n  $Block\nend",
        "if $Bool then begin\n  $Block\nend else begin\n  $Block\nend",
        "if $Bool or c then begin\n  $Block\nend else fail($Nat)",
        "for ?Nat in $Set do\n  $Block\ndone",
        "for ?Nat in head($List, 3) do\n  $Block\ndone",
        "for (?Nat, ?Nat) in $Map do\n  $Block\ndone",
        "iter ?Int from 1 to min($Nat, 3) do\n  $Block\ndone",
        "match $Option with\n| some(?Nat) -> begin\n  $Block\nend\n| none -> begin\n  $Block\nend\nend",
        "match $Shape with\n| Box(?Nat, ?Int) -> begin\n  $Block\nend\n| _ -> begin\n  $Block\nend\nend",
    ],
};
