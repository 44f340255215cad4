//! The arrays that kernels read most. Each is a storage buffer, or on lavapipe a storage image, which it reads ten
//! times as fast. A kernel uses `NAME_at(index)` and `set_NAME(index, value)`, whichever it is.

/// Elements in a row of an image.
pub const IMAGE_WIDTH: usize = 4096;

/// Declares an array of 32-bit scalars, or of vectors of two or four of them.
pub(crate) fn declare(binding: u32, name: &str, element: &str, is_written: bool, is_image: bool) -> String {
    let (texel, format, swizzle) = match element.get(..4) {
        Some("vec2") => ("vec2u", "rg32uint", "xy"),
        Some("vec4") => ("vec4u", "rgba32uint", "xyzw"),
        _ => ("u32", "r32uint", "x"),
    };
    let place = format!("vec2u(index % {IMAGE_WIDTH}u, index / {IMAGE_WIDTH}u)");
    let access = if is_written { "read_write" } else { "read" };
    let (variable, load, store) = if is_image {
        let bits = format!("bitcast<{texel}>(value)");
        let filled = if texel == "vec2u" { format!("{bits}.xyxy") } else { format!("vec4u({bits})") };
        (
            format!("var {name}: texture_storage_2d<{format}, {access}>"),
            format!("bitcast<{element}>(textureLoad({name}, {place}).{swizzle})"),
            format!("textureStore({name}, {place}, {filled})"),
        )
    } else {
        let variable = format!("var<storage, {access}> {name}: array<{element}>");
        (variable, format!("{name}[index]"), format!("{name}[index] = value"))
    };
    let writer = format!("fn set_{name}(index: u32, value: {element}) {{ {store}; }}");
    format!(
        "@group(0) @binding({binding}) {variable};\nfn {name}_at(index: u32) -> {element} {{ return {load}; }}\n{}",
        if is_written { &writer } else { "" }
    )
}
