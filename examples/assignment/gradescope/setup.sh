#!/usr/bin/env bash
# Gradescope runs this once, when it builds the autograder's image from the zip.
set -euo pipefail

source=${AUTOGRADER:-/autograder}/source
chmod +x "$source/opsem"
# A binary for another system, or a mistake in the assignment, fails the build and not the first student.
"$source/opsem" grade "$source/assignment.toml" "$(mktemp -d)" --format gradescope >/dev/null
