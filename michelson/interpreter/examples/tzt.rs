//! Runs unit tests in Octez's TZT format: `cargo run --release -p xpile-interpreter --example tzt -- FOLDER`.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{env, fs};

use num_bigint::BigInt;
use xpile_interpreter::{Context, Failure, Machine, World};
use xpile_michelson::text::{Syntax, SyntaxKind};
use xpile_michelson::{Address, Entrypoint, Form, KeyHash, Node, Operation, Prim, Scope, Type, Value, check_code};

type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> Outcome<()> {
    let mut files = Vec::new();
    env::args().skip(1).try_for_each(|place| gather(Path::new(&place), &mut files))?;
    let mut failed = 0;
    for file in &files {
        if let Err(why) = fs::read_to_string(file).map_err(Into::into).and_then(|text| judge(&text)) {
            println!("{}: {why}", file.display());
            failed += 1;
        }
    }
    println!("{} passed, {failed} failed", files.len() - failed);
    Ok(())
}

fn gather(place: &Path, files: &mut Vec<PathBuf>) -> std::io::Result<()> {
    if place.is_dir() {
        return fs::read_dir(place)?.try_for_each(|entry| gather(&entry?.path(), files));
    }
    files.extend(place.extension().is_some_and(|it| it == "tzt").then(|| place.to_owned()));
    Ok(())
}

fn name<'a>(syntax: &Syntax<'a>) -> &'a str {
    if let SyntaxKind::Application { name, .. } = syntax.kind { name } else { "" }
}

fn arguments<'a, const N: usize>(syntax: &'a Syntax<'a>) -> Outcome<&'a [Syntax<'a>; N]> {
    Ok(syntax.children[..].try_into()?)
}

fn ty(syntax: &Syntax) -> Outcome<Type> {
    Ok(Type::from_node(&syntax.expand()?)?)
}

struct Test<'a>(Syntax<'a>);

impl<'a> Test<'a> {
    fn section(&self, wanted: &str) -> Option<&Syntax<'a>> {
        self.0.children.iter().find(|section| name(section) == wanted)?.children.first()
    }

    fn entries(&self, section: &str) -> &[Syntax<'a>] {
        self.section(section).map_or(&[], |list| &list.children)
    }

    fn setting(&self, section: &str, prim: Prim) -> Option<Value> {
        self.value(self.section(section)?, &Type::leaf(prim)).ok()
    }

    /// The entry of a section whose first argument is this address.
    fn about(&self, section: &str, address: &Address) -> Option<&Syntax<'a>> {
        self.entries(section).iter().find(|entry| {
            let key = entry.children.first().and_then(|key| self.value(key, &Type::leaf(Prim::address)).ok());
            matches!(key, Some(Value::Address(key)) if key.same_destination(address))
        })
    }

    /// A big map may be given by its number, alone or with changes.
    fn value(&self, syntax: &Syntax, ty: &Type) -> Outcome<Value> {
        let node = syntax.expand()?;
        let (Prim::big_map, [key, item]) = ty.parts() else { return Ok(Value::read(&node, ty)?) };
        let (number, changes) = match &node {
            Node::Int(_) => (&node, Node::seq([])),
            Node::Prim(Prim::Pair, parts, _) if parts.len() == 2 => (&parts[0], parts[1].clone()),
            _ => return Ok(Value::read(&node, ty)?),
        };
        let is_wanted = |entry: &&Syntax| entry.children.first().is_some_and(|it| it.expand().as_ref() == Ok(number));
        let [_, keys, items, contents] =
            arguments(self.entries("big_maps").iter().find(is_wanted).ok_or("no such big map")?)?;
        let changes = Value::read(&changes, &Type::apply(Prim::map, [key.clone(), Type::option(item.clone())]))?;
        let fits = [self::ty(keys)?, self::ty(items)?] == ty.args();
        let (true, Value::Map(mut map), Value::Map(changes)) = (fits, Value::read(&contents.expand()?, ty)?, changes)
        else {
            return Err("the big map has another type".into());
        };
        for (key, change) in changes.iter() {
            match change {
                Value::Some(value) => Rc::make_mut(&mut map).insert(key.clone(), Value::clone(value)),
                _ => Rc::make_mut(&mut map).remove(key),
            };
        }
        Ok(Value::Map(map))
    }

    fn context(&self) -> Context {
        let mut context = Context::default();
        for (section, slot) in
            [("self", &mut context.self_address), ("sender", &mut context.sender), ("source", &mut context.source)]
        {
            if let Some(Value::Address(address)) = self.setting(section, Prim::address) {
                *slot = address;
            }
        }
        for (section, slot) in [("amount", &mut context.amount), ("balance", &mut context.balance)] {
            if let Some(Value::Mutez(amount)) = self.setting(section, Prim::mutez) {
                *slot = amount;
            }
        }
        let Context { now, level, total_voting_power: power, min_block_time: time, .. } = &mut context;
        for (section, slot) in [("now", now), ("level", level), ("total_voting_power", power), ("min_block_time", time)]
        {
            if let Some(Value::Timestamp(number)) = self.setting(section, Prim::timestamp) {
                *slot = number;
            }
        }
        if let Some(Value::ChainId(id)) = self.setting("chain_id", Prim::chain_id) {
            context.chain_id = id;
        }
        context
    }

    /// The final stack with its types, top last; an error is a static one.
    fn run(&self) -> Outcome<Result<Vec<(Value, Type)>, Failure>> {
        let (mut values, mut types) = (Vec::new(), Vec::new());
        for element in self.entries("input").iter().rev() {
            let [declared, value] = arguments(element)?;
            values.push(self.value(value, &ty(declared)?)?);
            types.push(ty(declared)?);
        }
        let entrypoints = Entrypoint::all(&self.section("parameter").map_or(Ok(Type::leaf(Prim::unit)), ty)?)?;
        let code = self.section("code").ok_or("no code")?.expand()?;
        let fragment = check_code(&code, types, Scope::Contract(&entrypoints))?;
        let ran = Machine::new(&self.context(), &mut &*self).run(&fragment.code, &mut values);
        Ok(ran.map(|()| values.into_iter().zip(fragment.stack.unwrap_or_default()).collect()))
    }

    fn matches(&self, expected: &Syntax, value: &Value, ty: &Type) -> bool {
        let part = |at: usize, value: &Value, ty: &Type| {
            expected.children.get(at).is_some_and(|it| self.matches(it, value, ty))
        };
        let leaf = |at, value, prim| part(at, &value, &Type::leaf(prim));
        let baker = |at, baker: &Option<KeyHash>| {
            part(at, &Value::option(baker.map(Value::KeyHash)), &Type::option(Type::leaf(Prim::key_hash)))
        };
        let Value::Operation(operation) = value else {
            return name(expected) == "_" || self.value(expected, ty).is_ok_and(|expected| expected == *value);
        };
        match (name(expected), &**operation) {
            ("Transfer_tokens", Operation::Transfer { destination, amount, ty, argument }) => {
                part(0, argument, ty)
                    && leaf(1, Value::Mutez(*amount), Prim::mutez)
                    && leaf(2, Value::Address(destination.clone()), Prim::address)
            }
            ("Set_delegate", Operation::SetDelegate(delegate)) => baker(0, delegate),
            ("Create_contract", Operation::Originate { script, delegate, amount, storage, .. }) => {
                baker(1, delegate) && leaf(2, Value::Mutez(*amount), Prim::mutez) && part(3, storage, &script.storage)
            }
            ("Emit", Operation::Event { ty, payload, .. }) => part(1, payload, ty),
            _ => false,
        }
    }
}

impl World for &Test<'_> {
    fn accepts(&mut self, contract: &Address, argument: &Type) -> bool {
        let parameter = self.about("other_contracts", contract).and_then(|entry| ty(entry.children.get(1)?).ok());
        let entrypoints = parameter.and_then(|parameter| Entrypoint::all(&parameter).ok()).unwrap_or_default();
        entrypoints.iter().any(|entrypoint| entrypoint.name == contract.entrypoint() && entrypoint.ty == *argument)
    }

    fn view(&mut self, contract: &Address, wanted: &str, argument: &Value, types: [&Type; 2]) -> Option<Value> {
        let is_wanted =
            |view: &&Syntax| view.children.first().is_some_and(|it| it.expand() == Ok(Node::string(wanted)));
        let view = self.about("views", contract)?.children.get(1)?.children.iter().find(is_wanted)?;
        let ([_, input, output, code], [_, stored, storage]) =
            (arguments(view).ok()?, arguments(self.about("storages", contract)?).ok()?);
        let (input, stored) = (ty(input).ok()?, ty(stored).ok()?);
        ([&input, &ty(output).ok()?] == types).then_some(())?;
        let mut stack = vec![Value::pair(argument.clone(), self.value(storage, &stored).ok()?)];
        let code = check_code(&code.expand().ok()?, vec![Type::pair(input, stored)], Scope::View).ok()?.code;
        let outer = self.context();
        let context =
            Context { sender: outer.self_address.clone(), self_address: Rc::new(contract.clone()), amount: 0, ..outer };
        Machine::new(&context, self).run(&code, &mut stack).ok()?;
        stack.pop()
    }

    fn voting_power(&mut self, baker: &KeyHash) -> BigInt {
        let table = Type::apply(Prim::map, [Prim::key_hash, Prim::nat].map(Type::leaf));
        match self.section("voting_power").and_then(|powers| self.value(powers, &table).ok()) {
            Some(Value::Map(ref powers)) if let Some(Value::Int(power)) = powers.get(&Value::KeyHash(*baker)) => {
                power.clone()
            }
            _ => 0.into(),
        }
    }
}

fn judge(text: &str) -> Outcome<()> {
    let test = Test(Syntax::sequence(text)?);
    let expected = test.section("output").ok_or("no output")?;
    let result = test.run();
    let passes = match (name(expected), &result) {
        ("StaticError", Err(_)) | ("Gas_exhaustion", Ok(Err(Failure::OutOfSteps))) => true,
        ("Overflow" | "MutezOverflow" | "GeneralOverflow", Ok(Err(Failure::Overflow))) => true,
        ("Failed", Ok(Err(Failure::Rejected(error, ty)))) => test.matches(&arguments::<1>(expected)?[0], error, ty),
        ("", Ok(Ok(stack))) if stack.len() == expected.children.len() => {
            expected.children.iter().zip(stack.iter().rev()).all(|(element, (value, found))| {
                arguments(element).is_ok_and(|[declared, expected]| {
                    (name(declared) == "_" || ty(declared).is_ok_and(|it| it == *found))
                        && test.matches(expected, value, found)
                })
            })
        }
        _ => false,
    };
    match result {
        _ if passes => Ok(()),
        Ok(Ok(stack)) => {
            Err(format!("leaves {}", Node::seq(stack.iter().rev().map(|it| it.0.to_node(Form::Readable)))).into())
        }
        Ok(Err(failure)) => Err(failure.to_string().into()),
        Err(error) => Err(error),
    }
}
