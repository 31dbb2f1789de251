//! Takes each unit of a contract from the IR to Michelson.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use xpile_ir::{Child, Contract, Diagnostic, Expr, ExprKind, FunctionEffects, Lambda, Span, Type};
use xpile_michelson::{Node, Prim};
use xpile_optimizer::{Code, size, to_node};

use crate::graph::{Graph, Ty};
use crate::schedule::{CopiedTicket, schedule};
use crate::sharing::Functions;
use crate::translate::{Shared, Strategy, Unit};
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
    definitions: FxHashMap<ExprKind, Rc<Expr>>,
    lambdas: FxHashMap<(Lambda, Type), Node>,
    children: Vec<(Child, Node)>,
}

impl<'c> Compiler<'c> {
    pub fn new(contract: &'c Contract, optimize: bool) -> Self {
        Compiler {
            contract,
            optimize,
            graph: Graph::default(),
            effects: FunctionEffects::new(contract),
            functions: Functions::new(contract),
            definitions: FxHashMap::default(),
            lambdas: FxHashMap::default(),
            children: Vec::new(),
        }
    }

    /// The smallest code that any strategy gives.
    pub fn compile(&mut self, unit: Unit, span: Span) -> Result<Node, Diagnostic> {
        let shared = self.shared_functions(unit)?;
        let mut best: Option<(usize, Code)> = None;
        for strategy in self.strategies(unit) {
            let (code, _) = self.compile_with(unit, strategy, &shared, span)?;
            let size = size(&code);
            if best.as_ref().is_none_or(|(least, _)| size < *least) {
                best = Some((size, code));
            }
        }
        Ok(to_node(&best.unwrap_or_default().1))
    }

    fn strategies(&self, unit: Unit) -> Vec<Strategy> {
        let plain = Strategy { spread_storage: false, hold_operations: false };
        let mut strategies = vec![plain];
        if self.optimize && matches!(unit, Unit::Code) {
            if (2..=MAX_SPREAD).contains(&self.contract.storage_fields().len()) {
                strategies.push(Strategy { spread_storage: true, ..plain });
            }
            if self.contract.entrypoints.len() > 1 {
                strategies
                    .extend(strategies.clone().into_iter().map(|other| Strategy { hold_operations: true, ..other }));
            }
        }
        strategies
    }

    /// The unit's code, and its input and output types.
    pub fn compile_with(
        &mut self,
        unit: Unit,
        strategy: Strategy,
        shared: &[Shared],
        span: Span,
    ) -> Result<(Code, [Ty; 2]), Diagnostic> {
        let (mut block, types) = unit.translate(self, strategy, shared, span)?;
        if self.optimize {
            improve::improve(&mut self.graph, &mut block);
        }
        improve::prune(&mut self.graph, &mut block);
        let mut code = schedule(&mut self.graph, &block).map_err(|CopiedTicket(value)| {
            let span = self.graph.ticket_reads.get(&value).copied().unwrap_or(span);
            Diagnostic::error(span, "this uses up a ticket that is needed again, and a ticket cannot be copied")
                .help("use a ticket once on each path, and take it out of the storage before using it")
        })?;
        if self.optimize {
            xpile_optimizer::optimize(&mut code);
        }
        Ok((code, types))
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
        let value = Rc::new(value.ok_or_else(|| Diagnostic::internal(span, "a name has no definition"))?.clone());
        self.definitions.insert(name.kind.clone(), value.clone());
        Ok(value)
    }
}
