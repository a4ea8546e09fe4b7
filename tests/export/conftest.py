"""Ways to run exported code. Each takes the source, and calls as (function, arguments, size of the result)."""

import inspect
import shutil
import subprocess

import numpy as np
import pytest


def in_python(source, calls, folder):
    namespace = {}
    exec(source, namespace)  # noqa: S102

    def value(name, arguments):
        try:
            return np.ravel(namespace[name](**dict(zip(parameters(namespace[name]), arguments, strict=True))))
        except ValueError:
            return np.array([np.nan])

    return [value(name, arguments) for name, arguments, _ in calls]


def parameters(function):
    return inspect.signature(function).parameters


def numbers(values):
    return ", ".join(repr(float(value)) for value in np.ravel(values))


def printed(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return [np.array(line.replace("NA", "nan").split(), float) for line in done.stdout.splitlines()]


def in_r(source, calls, folder):
    show = 'show <- function(x) cat(sprintf("%.17g", if (is.array(x)) aperm(x) else x), "\\n")'
    listed = [(name, ", ".join(f"c({numbers(value)})" for value in arguments)) for name, arguments, _ in calls]
    lines = [f"show(tryCatch({name}({arguments}), error = function(e) NaN))" for name, arguments in listed]
    (folder / "main.R").write_text("\n".join([source, show, *lines]), "utf-8")
    return printed(["Rscript", "main.R"], folder)


def in_c(source, calls, folder):
    lines = []
    for name, arguments, size in calls:
        listed = [f"(double[]){{{numbers(a)}}}, {len(a)}" if np.ndim(a) else numbers(a) for a in arguments]
        if size is None:
            lines.append(f'printf("%.17g\\n", {name}({", ".join(listed)}));')
        else:
            lines.append(f"{{ double y[{size}]; show({name}({', '.join([*listed, 'y'])}), y, {size}); }}")
    show = (
        "void show(int failed, double *y, int n) {"
        ' if (failed) printf("nan"); else for (int i = 0; i < n; i++) printf("%.17g ", y[i]); puts(""); }'
    )
    (folder / "main.c").write_text(
        "\n".join([source, "#include <stdio.h>", show, "int main(void) {", *lines, "}"]), "utf-8"
    )
    printed(["cc", "-Wall", "-Werror", "-Wno-unused-function", "main.c", "-o", "main", "-lm"], folder)
    return printed([str(folder / "main")], folder)


RUNNERS = {"python": (in_python, None), "r": (in_r, "Rscript"), "c": (in_c, "cc")}


@pytest.fixture(params=RUNNERS)
def language(request):
    program = RUNNERS[request.param][1]
    if program and not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return request.param


@pytest.fixture
def run(language, tmp_path):
    return lambda source, calls: RUNNERS[language][0](source, calls, tmp_path)
