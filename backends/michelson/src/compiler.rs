//! Takes each unit of a contract from the IR to Michelson.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use xpile_ir::{Child, Contract, Diagnostic, Expr, ExprKind, FunctionEffects, Lambda, Span, Type};
use xpile_michelson::{Node, Prim};
use xpile_optimizer::{Code, size, to_node};
use xpile_passes::{Evaluator, is_constant};

use crate::graph::{Block, Graph, Ty};
use crate::outline::outline;
use crate::schedule::{CopiedTicket, schedule};
use crate::sharing::Functions;
use crate::translate::{Shared, Strategy, Unit, stored_record};
use crate::{improve, script};

/// The most fields of a storage that is spread over the stack.
const MAX_SPREAD: usize = 48;

pub struct Compiler<'c> {
    /// Lowered.
    pub contract: &'c Contract,
    pub optimize: bool,
    pub graph: Graph,
    pub effects: FunctionEffects,
    pub functions: Functions,
    evaluator: Evaluator<'c>,
    definitions: FxHashMap<ExprKind, Rc<Expr>>,
    lambdas: FxHashMap<(Lambda, Type), Node>,
    children: Vec<(Child, Node)>,
}

/// A unit, compiled by one strategy.
pub struct Compiled {
    pub block: Block,
    pub code: Code,
    /// Of its input and its output.
    pub types: [Ty; 2],
}

impl Compiled {
    /// Becomes `other` if that is smaller, and gives whether it was.
    fn keep_smaller(&mut self, other: Compiled) -> bool {
        let is_smaller = size(&other.code) < size(&self.code);
        if is_smaller {
            *self = other;
        }
        is_smaller
    }
}

/// The optimised code of an improved block.
fn lay_out(graph: &mut Graph, mut block: Block) -> Result<Code, CopiedTicket> {
    improve::hold_constants(graph, &mut block);
    let mut code = schedule(graph, &block)?;
    xpile_optimizer::optimize(&mut code);
    Ok(code)
}

impl<'c> Compiler<'c> {
    pub fn new(contract: &'c Contract, optimize: bool) -> Self {
        Compiler {
            contract,
            optimize,
            graph: Graph::default(),
            effects: FunctionEffects::new(contract),
            functions: Functions::new(contract),
            evaluator: Evaluator::new(contract),
            definitions: FxHashMap::default(),
            lambdas: FxHashMap::default(),
            children: Vec::new(),
        }
    }

    /// The smallest code found. Each strategy is tried on the best so far.
    pub fn compile(&mut self, unit: Unit, span: Span) -> Result<Node, Diagnostic> {
        let shared = self.shared_functions(unit)?;
        let mut strategy = Strategy { spread_storage: false, hold_operations: false };
        let mut best = self.compile_with(unit, strategy, &shared, span)?;
        if !self.optimize {
            return Ok(to_node(&best.code));
        }
        let is_code = matches!(unit, Unit::Code);
        let spreads = is_code && stored_record(self.contract).is_some_and(|fields| fields.list.len() <= MAX_SPREAD);
        if spreads {
            let other = self.compile_with(unit, Strategy { spread_storage: true, ..strategy }, &shared, span)?;
            strategy.spread_storage = best.keep_smaller(other);
        }
        if is_code && self.contract.entrypoints.len() > 1 {
            best.keep_smaller(self.compile_with(
                unit,
                Strategy { hold_operations: true, ..strategy },
                &shared,
                span,
            )?);
        }
        let lambda = |graph: &mut Graph, block| lay_out(graph, block).ok().map(|code| to_node(&code));
        let outlined =
            outline(&mut self.graph, &best.block, lambda).and_then(|block| lay_out(&mut self.graph, block).ok());
        Ok(to_node(&outlined.filter(|code| size(code) < size(&best.code)).unwrap_or(best.code)))
    }

    pub fn compile_with(
        &mut self,
        unit: Unit,
        strategy: Strategy,
        shared: &[Shared],
        span: Span,
    ) -> Result<Compiled, Diagnostic> {
        let (mut block, types) = unit.translate(self, strategy, shared, span)?;
        let code = if self.optimize {
            improve::improve(&mut self.graph, &mut block);
            lay_out(&mut self.graph, block.clone())
        } else {
            improve::prune(&mut self.graph, &mut block);
            schedule(&mut self.graph, &block)
        };
        let code = code.map_err(|CopiedTicket(value)| {
            let span = self.graph.ticket_reads.get(&value).copied().unwrap_or(span);
            Diagnostic::error(span, "this uses up a ticket that is needed again, and a ticket cannot be copied")
                .help("use a ticket once on each path, and take it out of the storage before using it")
        })?;
        Ok(Compiled { block, code, types })
    }

    /// A lambda as data.
    pub fn lambda(&mut self, lambda: &Lambda, ty: &Type, span: Span) -> Result<Node, Diagnostic> {
        let key = (lambda.clone(), ty.clone());
        if let Some(known) = self.lambdas.get(&key) {
            return Ok(known.clone());
        }
        let code = self.compile(Unit::Lambda(lambda, ty), span)?;
        let node = if lambda.itself.is_some() { Node::apply(Prim::Lambda_rec, [code]) } else { code };
        self.lambdas.insert(key, node.clone());
        Ok(node)
    }

    /// The script of a contract that this one originates.
    pub fn child(&mut self, child: &Child) -> Result<Node, Diagnostic> {
        if let Some((_, known)) = self.children.iter().find(|(other, _)| other == child) {
            return Ok(known.clone());
        }
        let node = match child {
            Child::Script(node) => Node::clone(node),
            Child::Contract(contract) => script::sections(contract, self.optimize)?,
        };
        self.children.push((child.clone(), node.clone()));
        Ok(node)
    }

    /// What a constant or a contract parameter stands for.
    pub fn definition(&mut self, name: &Expr, span: Span) -> Result<Rc<Expr>, Diagnostic> {
        if let Some(known) = self.definitions.get(&name.kind) {
            return Ok(known.clone());
        }
        let value = match name.kind {
            ExprKind::Constant(id) => self.contract.constants.get(id.0).map(|constant| &constant.value),
            ExprKind::Parameter(id) => match self.contract.parameters.get(id.0) {
                Some(parameter) if parameter.value.is_none() => return Err(crate::storage::needed(parameter)),
                parameter => parameter.and_then(|parameter| parameter.value.as_ref()),
            },
            _ => None,
        };
        let value = value.ok_or_else(|| Diagnostic::internal(span, "a name has no definition"))?;
        // Computed here if it can be, and not in every call.
        let computed = if is_constant(value) { None } else { self.evaluator.constant(value) };
        let value = Rc::new(computed.unwrap_or_else(|| value.clone()));
        self.definitions.insert(name.kind.clone(), value.clone());
        Ok(value)
    }
}
