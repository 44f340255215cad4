//! Random graph families.

use std::collections::HashSet;

use delaunator::{Point, next_halfedge, triangulate};
use rand::RngExt;
use rand::seq::SliceRandom;

use super::Random;
use crate::failure::{Failure, Result};

pub type Edge = (u32, u32);

fn edge(a: u32, b: u32) -> Edge {
    (a.min(b), a.max(b))
}

/// Pairs the vertices' stubs at random, then mends loops and repeats by swapping ends with other edges.
pub fn regular(n: usize, degree: usize, random: &mut Random) -> Result<Vec<Edge>> {
    if degree >= n || (n * degree) % 2 == 1 {
        return Err(Failure::Usage(format!(
            "no {degree}-regular graph has {n} vertices: n must exceed the degree, and their product be even"
        )));
    }
    if 2 * degree > n - 1 {
        let missing: HashSet<Edge> = regular(n, n - 1 - degree, random)?.into_iter().collect();
        let pairs = (0..n as u32).flat_map(|i| (i + 1..n as u32).map(move |j| (i, j)));
        return Ok(pairs.filter(|pair| !missing.contains(pair)).collect());
    }
    let mut stubs: Vec<u32> = (0..n * degree).map(|stub| (stub / degree) as u32).collect();
    loop {
        stubs.shuffle(random);
        let mut present = HashSet::with_capacity(stubs.len() / 2);
        let pairs = stubs.chunks_exact(2).map(|pair| edge(pair[0], pair[1]));
        let (mut edges, mut faulty): (Vec<Edge>, Vec<Edge>) =
            pairs.partition(|&(a, b)| a != b && present.insert((a, b)));
        for _ in 0..1000 * faulty.len() * usize::from(!edges.is_empty()) {
            let Some(&(a, b)) = faulty.last() else { break };
            let other = random.random_range(0..edges.len());
            let (c, d) =
                if random.random_bool(0.5) { edges[other] } else { (edges[other].1, edges[other].0) };
            let swapped = [edge(a, c), edge(b, d)];
            if swapped[0] != swapped[1] && swapped.iter().all(|new| new.0 != new.1 && !present.contains(new))
            {
                present.remove(&edges[other]);
                present.extend(swapped);
                edges[other] = swapped[0];
                edges.push(swapped[1]);
                faulty.pop();
            }
        }
        if faulty.is_empty() {
            edges.sort_unstable();
            return Ok(edges);
        }
    }
}

/// Each pair is an edge with the chance that its two blocks give it. One block is Erdős–Rényi.
pub fn blocks(n: usize, blocks: usize, inside: f64, between: f64, random: &mut Random) -> Vec<Edge> {
    let mut edges = Vec::new();
    for i in 0..n {
        let block_end = ((i * blocks / n + 1) * n).div_ceil(blocks);
        for (range, chance) in [(i + 1..block_end, inside), (block_end..n, between)] {
            // The gaps between edges are geometric, so the time follows the edges and not the pairs.
            let mut gap = || ((-random.random::<f64>()).ln_1p() / (-chance).ln_1p()) as usize;
            let mut j = range.start.saturating_add(gap());
            while chance > 0.0 && j < range.end {
                edges.push((i as u32, j as u32));
                j = (j + 1).saturating_add(gap());
            }
        }
    }
    edges
}

/// Both sides must be at least 3.
pub fn torus(rows: usize, columns: usize) -> Vec<Edge> {
    let at = |row: usize, column: usize| (row % rows * columns + column % columns) as u32;
    let cells = (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column)));
    cells
        .flat_map(|(row, column)| {
            [at(row, column + 1), at(row + 1, column)].map(|next| edge(at(row, column), next))
        })
        .collect()
}

/// The vertices are numbered as their points were drawn, so the numbers tell nothing of the mesh.
pub fn delaunay(n: usize, random: &mut Random) -> Vec<Edge> {
    mesh(&(0..n).map(|_| Point { x: random.random(), y: random.random() }).collect::<Vec<_>>())
}

fn mesh(points: &[Point]) -> Vec<Edge> {
    let mesh = triangulate(points);
    let sides =
        (0..mesh.triangles.len()).map(|side| [mesh.triangles[side], mesh.triangles[next_halfedge(side)]]);
    // Two points make no triangle.
    let along_the_hull = mesh.hull.windows(2).map(|pair| [pair[0], pair[1]]);
    let mut edges: Vec<Edge> = sides.chain(along_the_hull).map(|[a, b]| edge(a as u32, b as u32)).collect();
    edges.sort_unstable();
    edges.dedup();
    edges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mesh_has_the_sides_of_the_triangles_whose_circles_are_empty() {
        for n in 3..25 {
            let mut random = crate::generate::random(n as u64);
            let points: Vec<Point> =
                (0..n).map(|_| Point { x: random.random(), y: random.random() }).collect();
            // Positive if d is inside the circle through a, b and c, taken anticlockwise.
            let inside = |corners: [usize; 3], d: &Point| {
                let [a, b, c] = corners.map(|i| (points[i].x - d.x, points[i].y - d.y));
                let terms = [[a, b, c], [b, c, a], [c, a, b]]
                    .map(|[p, q, r]| (p.0.hypot(p.1).powi(2), q.0 * r.1 - q.1 * r.0));
                terms.iter().map(|term| term.0 * term.1).sum::<f64>()
                    * terms.iter().map(|term| term.1).sum::<f64>()
            };
            let triples = (0..n).flat_map(|a| (0..a).flat_map(move |b| (0..b).map(move |c| [a, b, c])));
            let empty = triples
                .filter(|&corners| (0..n).all(|d| corners.contains(&d) || inside(corners, &points[d]) < 0.0));
            let sides =
                empty.flat_map(|[a, b, c]| [(b, a), (c, a), (c, b)].map(|(i, j)| (i as u32, j as u32)));
            assert_eq!(mesh(&points).into_iter().collect::<HashSet<_>>(), sides.collect(), "n = {n}");
        }
    }
}
