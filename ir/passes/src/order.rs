//! The order in which a target must see declarations.

use std::collections::HashMap;

use petgraph::algo::{astar, tarjan_scc};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;
use xpile_ir::visit::{Visit, walk};
use xpile_ir::{Alias, ConstantId, Contract, Diagnostic, Expr, ExprKind, FunctionId, Name, Span, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Declaration {
    /// An index into `Contract::types`.
    Type(usize),
    Constant(ConstantId),
    Function(FunctionId),
}

/// Types, constants and functions, each after what it uses and otherwise in the author's order.
pub fn declaration_order(contract: &Contract) -> Result<Vec<Declaration>, Diagnostic> {
    let types = contract.types.iter().enumerate().map(|(at, it)| (it.span, Declaration::Type(at), &it.name));
    let constants = contract.constants.iter().enumerate();
    let constants = constants.map(|(at, it)| (it.span, Declaration::Constant(ConstantId(at)), &it.name));
    let functions = contract.functions.iter().enumerate();
    let functions = functions.map(|(at, it)| (it.span, Declaration::Function(FunctionId(at)), &it.name));
    let mut declared: Vec<(Span, Declaration, &Name)> = types.chain(constants).chain(functions).collect();
    // Imported files were opened later, but what they declare comes first. They have no one order, so kinds go together.
    let is_merged = declared.windows(2).any(|pair| pair[0].0.file != pair[1].0.file);
    declared.sort_by_key(|(span, declaration, _)| {
        let kind = match declaration {
            Declaration::Type(_) => 0,
            Declaration::Constant(_) => 1,
            Declaration::Function(_) => 2,
        };
        (is_merged.then_some(kind), std::cmp::Reverse(span.file), span.start, *declaration)
    });

    let mut graph = DiGraph::<usize, ()>::new();
    let nodes: HashMap<Declaration, NodeIndex> =
        declared.iter().enumerate().map(|(at, it)| (it.1, graph.add_node(at))).collect();
    let mut uses = Uses::new(contract);
    for (_, declaration, _) in &declared {
        let mut used: Vec<NodeIndex> = uses.of(*declaration).iter().filter_map(|it| nodes.get(it).copied()).collect();
        used.sort();
        used.dedup();
        graph.extend_with_edges(used.into_iter().map(|used| (nodes[declaration], used)));
    }
    if let Some(cycle) = cycle(&graph) {
        let names: Vec<String> = cycle.iter().map(|node| format!("`{}`", declared[node.index()].2)).collect();
        let (span, _, name) = declared[cycle[0].index()];
        return Err(Diagnostic::error(span, format!("`{name}` depends on itself: {}", names.join(" → ")))
            .help("break the cycle; a function can repeat its work with a loop"));
    }
    let (mut order, mut search) = (Vec::new(), DfsPostOrder::empty(&graph));
    for node in graph.node_indices() {
        search.move_to(node);
        order.extend(std::iter::from_fn(|| search.next(&graph)).map(|found| declared[found.index()].1));
    }
    Ok(order)
}

/// A way from some node back to itself.
fn cycle(graph: &DiGraph<usize, ()>) -> Option<Vec<NodeIndex>> {
    let is_cyclic = |group: &Vec<NodeIndex>| group.len() > 1 || group.iter().any(|&it| graph.contains_edge(it, it));
    let start = tarjan_scc(graph).into_iter().filter(is_cyclic).flatten().min()?;
    let (_, mut path) = astar(graph, start, |node| graph.contains_edge(node, start), |_| 1, |_| 0)?;
    path.push(start);
    Some(path)
}

struct Uses<'a> {
    contract: &'a Contract,
    by_name: HashMap<&'a str, usize>,
    by_type: HashMap<&'a Type, usize>,
    found: Vec<Declaration>,
}

impl<'a> Uses<'a> {
    fn new(contract: &'a Contract) -> Self {
        let types = || contract.types.iter().enumerate().rev();
        let by_name = types().map(|(at, it)| (&*it.name, at)).collect();
        let by_type = types().filter(|(_, it)| it.ty.fields().is_some()).map(|(at, it)| (&it.ty, at)).collect();
        Self { contract, by_name, by_type, found: Vec::new() }
    }

    fn of(&mut self, declaration: Declaration) -> Vec<Declaration> {
        let contract = self.contract;
        match declaration {
            Declaration::Type(at) => contract.types[at].ty.kind().children().into_iter().for_each(|it| self.ty(it)),
            Declaration::Constant(id) => self.expr(&contract.constants[id.0].value),
            Declaration::Function(id) => {
                let function = &contract.functions[id.0];
                function.params.iter().for_each(|param| self.binding(param));
                self.ty(&function.result);
                self.block(&function.body);
            }
        }
        std::mem::take(&mut self.found)
    }
}

impl Visit for Uses<'_> {
    fn expr(&mut self, expr: &Expr) {
        match expr.kind {
            ExprKind::Constant(id) => self.found.push(Declaration::Constant(id)),
            ExprKind::Call(id, _) => self.found.push(Declaration::Function(id)),
            ExprKind::Storage => return,
            _ => {}
        }
        walk::expr(self, expr);
    }

    fn ty(&mut self, ty: &Type) {
        let aliased = match ty.alias() {
            Some(Alias::Declared(name)) => self.by_name.get(&**name).filter(|at| self.contract.types[**at].ty == *ty),
            _ => None,
        };
        match aliased.or_else(|| self.by_type.get(ty)) {
            Some(at) => self.found.push(Declaration::Type(*at)),
            None => ty.kind().children().into_iter().for_each(|child| self.ty(child)),
        }
    }
}
