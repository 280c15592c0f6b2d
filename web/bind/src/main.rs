//! Writes the JavaScript through which the playground calls its engine. It does what the `wasm-bindgen` command does, but
//! is always of the version in this workspace's lock file, and needs no installing.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, module, folder] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: opsem-bind MODULE.wasm FOLDER".into());
    };
    Ok(wasm_bindgen_cli_support::Bindgen::new()
        .input_path(module)
        .web(true)?
        .typescript(true)
        .remove_name_section(true)
        .generate(folder)?)
}
