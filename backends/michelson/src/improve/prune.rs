//! Removes the steps, results and carried values that nothing uses.

use xpile_michelson::Prim;

use crate::graph::{Block, Graph, Leads, Op, Step, Uses, Value};

pub fn prune(graph: &mut Graph, block: &mut Block) {
    let mut live = Live::default();
    live.add(block.results());
    live.mark(block);
    live.sweep(graph, block);
}

#[derive(Default)]
struct Live(Uses);

impl Live {
    fn has(&self, value: &Value) -> bool {
        self.0.count(*value) > 0
    }

    fn add<'a>(&mut self, values: impl IntoIterator<Item = &'a Value>) {
        values.into_iter().for_each(|&value| self.0.add(value));
    }

    fn runs(&self, step: &Step) -> bool {
        step.ordered || step.outputs.iter().any(|output| self.has(output))
    }

    fn mark(&mut self, block: &Block) {
        for step in block.steps.iter().rev() {
            if !self.runs(step) {
                continue;
            }
            match (&step.op, step.blocks.as_slice()) {
                (Op::Loop(prim), [body]) => self.mark_loop(step, Leads::of(*prim), body),
                (_, arms) => {
                    for arm in arms {
                        for (output, &result) in step.outputs.iter().zip(arm.results()) {
                            if self.has(output) {
                                self.0.add(result);
                            }
                        }
                        self.mark(arm);
                    }
                    self.add(&step.inputs);
                }
            }
        }
    }

    /// A carried value lives if it is used after the loop, or by anything that lives in it.
    fn mark_loop(&mut self, step: &Step, leads: Leads, body: &Block) {
        self.add(step.inputs.first());
        self.add(body.results().iter().take(leads.results));
        let (params, outputs) = (&body.params[leads.params..], &step.outputs[leads.outputs..]);
        let mut pending: Vec<usize> = (0..params.len()).collect();
        for round in 0.. {
            let waiting = pending.len();
            pending.retain(|&index| {
                let lives = self.has(&params[index]) || self.has(&outputs[index]);
                if lives {
                    self.add(&[params[index], step.inputs[1 + index]]);
                    self.add(body.results().get(leads.results + index));
                }
                !lives
            });
            if round > 0 && pending.len() == waiting {
                break;
            }
            self.mark(body);
        }
    }

    fn sweep(&self, graph: &mut Graph, block: &mut Block) {
        block.steps.retain(|step| self.runs(step));
        let mut stand_ins = Vec::new();
        for (index, step) in block.steps.iter_mut().enumerate().filter(|(_, step)| !step.blocks.is_empty()) {
            if let (Op::Loop(prim), [body]) = (&step.op, step.blocks.as_mut_slice()) {
                let leads = Leads::of(*prim);
                let kept: Vec<bool> = body.params[leads.params..].iter().map(|param| self.has(param)).collect();
                keep(&mut step.inputs, 1, &kept);
                keep(&mut step.outputs, leads.outputs, &kept);
                keep(&mut body.params, leads.params, &kept);
                body.results.iter_mut().for_each(|results| keep(results, leads.results, &kept));
                // `MAP` may not always fail, and need not build what nobody reads.
                if *prim == Prim::MAP && (body.results.is_none() || !self.has(&step.outputs[0])) {
                    step.op = Op::Loop(Prim::ITER);
                    body.results.iter_mut().for_each(|results| keep(results, 0, &[false]));
                    let mapped = step.outputs.remove(0);
                    if self.has(&mapped) {
                        stand_ins.push((index, Step::new(Op::Hold, vec![graph.empty(graph.ty(mapped))], vec![mapped])));
                    }
                }
            } else {
                let kept: Vec<bool> = step.outputs.iter().map(|output| self.has(output)).collect();
                keep(&mut step.outputs, 0, &kept);
                step.blocks.iter_mut().flat_map(|arm| &mut arm.results).for_each(|results| keep(results, 0, &kept));
            }
            step.blocks.iter_mut().for_each(|inner| self.sweep(graph, inner));
        }
        for (index, step) in stand_ins.into_iter().rev() {
            block.steps.insert(index + 1, step);
        }
    }
}

/// Of the values from `start` on, removes those that `kept` marks false.
fn keep(values: &mut Vec<Value>, start: usize, kept: &[bool]) {
    let mut flags = std::iter::repeat_n(true, start).chain(kept.iter().copied());
    values.retain(|_| flags.next().unwrap_or(true));
}
