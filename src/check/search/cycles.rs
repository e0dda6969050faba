//! The cycles of a directed graph.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use crate::check::step::Interner;

/// The `edges` that lie on a cycle, grouped by their strongly connected component. `ends` gives an edge's source
/// and target. Edges and groups keep their order.
pub(super) fn on_cycles<E>(edges: Vec<E>, ends: impl Fn(&E) -> (u32, u32)) -> Vec<Vec<E>> {
    let mut nodes = Interner::default();
    let mut number = |node| nodes.insert_full(node).0 as u32;
    let numbered: Vec<_> = edges.iter().map(ends).map(|(source, target)| (number(source), number(target))).collect();
    let mut component_of = vec![0; nodes.len()];
    for (component, members) in kosaraju_scc(&DiGraph::<(), ()>::from_edges(&numbered)).iter().enumerate() {
        members.iter().for_each(|node| component_of[node.index()] = component);
    }
    let mut groups = indexmap::IndexMap::<_, Vec<_>>::new();
    for (edge, (source, target)) in edges.into_iter().zip(numbered) {
        if component_of[source as usize] == component_of[target as usize] {
            groups.entry(component_of[source as usize]).or_default().push(edge);
        }
    }
    groups.into_values().collect()
}
