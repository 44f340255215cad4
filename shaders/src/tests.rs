use naga::back::{hlsl, msl, pipeline_constants, spv};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

use super::*;

fn text(name: &str, shape: &Shape) -> String {
    // Some kernels are for only some shapes.
    let sum_bits = if name.contains("sliced") {
        shape.sum_bits.max(4)
    } else if name.contains("anneal") {
        0
    } else {
        shape.sum_bits
    };
    let (k, dimension) =
        if name == "assign_by_row" { (shape.k.min(4), 4) } else { (shape.k, shape.dimension) };
    let pending = if name == "place_nodes" { shape.stride() } else { shape.pending % shape.stride() };
    source(name, &Shape { sum_bits, k, dimension, pending, ..*shape }).unwrap()
}

fn compile(name: &str, shape: &Shape) -> (naga::Module, ModuleInfo) {
    let text = text(name, shape);
    let module = naga::front::wgsl::parse_str(&text)
        .unwrap_or_else(|error| panic!("{name} {shape:?}: {}", error.emit_to_string(&text)));
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty())
        .validate(&module)
        .unwrap_or_else(|error| panic!("{name} {shape:?}: {error:?}"));
    (module, info)
}

fn kernel_names() -> impl Iterator<Item = &'static str> {
    KERNELS.iter().map(|(file, _)| file.trim_end_matches(".wgsl"))
}

#[test]
fn every_kernel_translates_for_vulkan_metal_and_dx12_within_the_default_limits() {
    let models = [Model::Cut, Model::Hermitian, Model::LowRank];
    for (index, (k, dimension)) in [(2, 3), (3, 4), (4, 2), (5, 6), (64, 8), (3, 12)].into_iter().enumerate()
    {
        let shape = Shape {
            k,
            dimension,
            vertices: true,
            model: models[index % 3],
            negated: index == 5,
            wide: index % 2 == 0,
            sum_bits: 3 * index,
            has_digits: index == 2,
            pending: index,
            lavapipe: index == 1,
        };
        for name in kernel_names() {
            let (module, info) = compile(name, &shape);
            let storage = module.global_variables.iter().filter(|(handle, global)| {
                matches!(global.space, naga::AddressSpace::Storage { .. })
                    && !info.get_entry_point(0)[*handle].is_empty()
            });
            assert!(storage.count() <= 8, "{name} binds too many storage buffers");

            let (module, info) =
                pipeline_constants::process_overrides(&module, &info, None, &Default::default()).unwrap();
            assert!(!spv::write_vec(&module, &info, &Default::default(), None).unwrap().is_empty());
            let options = msl::Options { lang_version: (2, 1), ..Default::default() };
            let (metal, _) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
            assert!(metal.contains("kernel void"), "{name}");
            let mut text = String::new();
            hlsl::Writer::new(&mut text, &Default::default(), &Default::default())
                .write(&module, &info, None)
                .unwrap();
            assert!(text.contains("numthreads"), "{name}");
        }
    }
}

#[test]
fn host_records_have_the_layout_naga_gives_their_twins() {
    let shape = Shape { k: 3, dimension: 6, vertices: true, ..Shape::default() };
    let mut structs = std::collections::HashMap::new();
    for name in kernel_names() {
        for (_, declared) in compile(name, &shape).0.types.iter() {
            if let (Some(name), naga::TypeInner::Struct { members, span }) = (&declared.name, &declared.inner)
            {
                let fields: Vec<_> =
                    members.iter().map(|m| (m.name.clone().unwrap(), m.offset as usize)).collect();
                structs.insert(name.clone(), (*span as usize, fields));
            }
        }
    }
    for &(name, size, fields) in records::LAYOUTS {
        let start = match name {
            "RegionTail" => shape.vector_bytes(),
            "RunTail" => 4 * shape.prefix_rows(),
            _ => 0,
        };
        let (span, members) = &structs[name.trim_end_matches("Tail")];
        let host = fields.iter().filter(|f| f.0 != "padding").map(|f| (f.0.to_owned(), start + f.1));
        assert_eq!(members[usize::from(start > 0)..], host.collect::<Vec<_>>(), "{name}");
        assert_eq!(*span, start + size, "{name}");
    }
    assert_eq!(structs["Entry"].0, shape.entry_bytes());
}

/// DX12 gives it as zero in an indirect dispatch, so that every row of a grid would repeat the first.
#[test]
fn no_kernel_asks_for_the_size_of_its_grid() {
    let shape = Shape { k: 3, dimension: 4, vertices: true, ..Shape::default() };
    for name in kernel_names() {
        assert!(!text(name, &shape).contains("num_workgroups"), "{name}");
    }
}

#[test]
fn barriers_are_never_in_divergent_code() {
    let shape = Shape { k: 3, dimension: 4, vertices: true, ..Shape::default() };
    for name in kernel_names() {
        let (module, _) = compile(name, &shape);
        let written = text(name, &shape).matches("Barrier(").count();
        let main = &module.entry_points[0].function.body;
        let is_barrier =
            |statement: &naga::Statement| matches!(statement, naga::Statement::ControlBarrier(_));
        assert_eq!(written, main.iter().filter(|statement| is_barrier(statement)).count(), "{name}");
        let before = &main[..main.iter().rposition(is_barrier).unwrap_or(0)];
        assert!(!format!("{before:?}").contains("Return"), "{name} may return before a barrier");
        assert_eq!(written > 0, name == "reduce");
    }
}
