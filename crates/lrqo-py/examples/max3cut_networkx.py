"""Max-3-Cut of a networkx graph, with a bound on how much better any cut could be."""

import networkx as nx

import lrqo

graph = nx.les_miserables_graph()
solution = lrqo.solve(graph, k=3, polish="anneal", sdp_bound=True)
part = dict(zip(graph, solution.labels, strict=True))

assert solution.score == sum(weight for u, v, weight in graph.edges(data="weight") if part[u] != part[v])
print(f"cut {solution.score}, bound {solution.bound:.1f}; Valjean is in part {part['Valjean']}")
