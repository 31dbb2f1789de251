//! A lookup and a later write of one key become one `GET_AND_UPDATE`, if the new value is known by then.

use rustc_hash::FxHashMap;
use xpile_michelson::Prim;

use crate::graph::{Block, Op, Step, Uses, Value};

pub fn exchange(block: &mut Block) {
    exchange_in(&Uses::of(block), block);
}

fn exchange_in(uses: &Uses, block: &mut Block) {
    let mut steps: Vec<Step> = Vec::with_capacity(block.steps.len());
    // The places in `steps` of each lookup, by its key and its map, and of each value's definition.
    let mut lookups: FxHashMap<[Value; 2], usize> = FxHashMap::default();
    let mut definitions: FxHashMap<Value, usize> = FxHashMap::default();
    for mut step in std::mem::take(&mut block.steps) {
        step.blocks.iter_mut().for_each(|inner| exchange_in(uses, inner));
        match (&step.op, step.inputs.as_slice()) {
            // With any other use, the map would stay on the stack beside its successor.
            (Op::Prim(Prim::GET), &[key, map]) if uses.count(map) == 2 => drop(lookups.insert([key, map], steps.len())),
            (Op::Prim(Prim::UPDATE), &[key, value, map])
                if let Some(&at) = lookups.get(&[key, map])
                    && definitions.get(&value).is_none_or(|&defined| defined < at) =>
            {
                definitions.insert(step.outputs[0], at);
                steps[at] =
                    Step::new(Op::Prim(Prim::GET_AND_UPDATE), step.inputs, vec![steps[at].outputs[0], step.outputs[0]]);
                continue;
            }
            _ => {}
        }
        if !lookups.is_empty() {
            definitions.extend(step.outputs.iter().map(|&output| (output, steps.len())));
        }
        steps.push(step);
    }
    block.steps = steps;
}
