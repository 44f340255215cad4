//! Vertices of one colour share no edge, so they may all move at once.

use crate::math::{Rows, Sparse};

/// Gives each of the vertices in turn the first colour that none of its neighbours has.
pub(in crate::polish) fn colour_classes<T: Copy>(terms: &Sparse<T>, vertices: &[u32]) -> Vec<Vec<u32>> {
    // Colours count from 1, so that a neighbour without one needs no test of its own.
    let (mut colours, mut classes) = (vec![0u32; terms.rows()], Vec::<Vec<u32>>::new());
    let mut denied_to = vec![u32::MAX];
    for &i in vertices {
        terms.row_entries(i as usize).for_each(|(j, _)| denied_to[colours[j] as usize] = i);
        let class = denied_to[1..].iter().take_while(|&&vertex| vertex == i).count();
        if class == classes.len() {
            classes.push(Vec::new());
            denied_to.push(u32::MAX);
        }
        colours[i as usize] = class as u32 + 1;
        classes[class].push(i);
    }
    classes
}
