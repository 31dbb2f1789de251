//! `sp.io.import_script_from_url` and its kin.

use std::path::Path;
use std::rc::Rc;

use xpile_ir::Diagnostic;
use xpile_python::{Arguments, Name, Result, Value};

use crate::host::Py;
use crate::object::script;

pub(super) fn call(py: &mut Py, path: &str, arguments: &Arguments) -> Result<Option<Value>> {
    let (file, name, missing) = match path {
        "import_script_from_url" => {
            let ([url], [name]) = arguments.clone().bind(["url"], ["name"])?;
            let url = py.text(&url)?;
            let name = if name.is_none() { url.clone() } else { py.text(&name)? };
            match url.strip_prefix("file://").or(url.strip_prefix("file:")) {
                Some(path) => {
                    let missing = Diagnostic::error(py.here, format!("cannot find `{path}`"));
                    let help = "pass the folder in which SmartPy was run with `-I`";
                    (py.find_file(Path::new(path))?, name, missing.help(help))
                }
                None => {
                    let missing = Diagnostic::error(py.here, "xpile fetches nothing from the network");
                    (None, name, missing.help("save the script beside this file, and import it as \"file:NAME.py\""))
                }
            }
        }
        "import_template" => {
            let template = py.text(&arguments.clone().only()?)?;
            let name = Name::from(format!("templates/{template}"));
            let missing = Diagnostic::error(py.here, format!("cannot find the template `{template}`"));
            let help =
                format!("copy it from the SmartPy version that built this contract to `{name}`, beside this file");
            (py.find_file(Path::new(&*name))?, name, missing.help(help))
        }
        _ => return Ok(None),
    };
    let Some(file) = file else { return Ok(Some(Value::Unknown(Rc::new(missing)))) };
    let module = script(name);
    py.run(file, &module)?;
    Ok(Some(Value::Module(module)))
}
