import numpy as np
import pytest

from invrig_core import load_scans
from invrig_core.formats.meshes import loading as meshes
from invrig_core.formats.meshes import obj
from tests.core.formats.samples import POINTS, TRIANGLES, assert_refused, obj_text, read_take, write

CLEAN = obj_text()
LINES = CLEAN.splitlines(keepends=True)
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
SAME_AS_CLEAN = {
    **{encoding: CLEAN.encode(encoding) for encoding in ENCODINGS},
    "western code page": ("# Größe à 1\n" + CLEAN).encode("cp1252"),
    "japanese code page, ending in a backslash byte": ("# 表\n" + CLEAN).encode("shift_jis"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "tabs": CLEAN.replace(" ", "\t"),
    "wide gaps": CLEAN.replace(" ", "   "),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "indents": "".join(" \t" + line for line in LINES),
    "one indent": "".join([*LINES[:2], "  ", *LINES[2:]]),
    "blank lines": CLEAN.replace("\n", "\n\n \n"),
    "no last newline": CLEAN.rstrip(),
    "end-of-file marks": CLEAN + "\x1a\0",
    "colours": "".join(line[:-1] + " 0.500000 0.250000 1.000000\n" for line in LINES[:5])
    + "".join(LINES[5:]),
    "one weight": CLEAN.replace("\n", " 1\n", 1),
    "groups": "mtllib v 1.mtl\no v\n" + "".join(f"g part{i}\nusemtl v\n{v}" for i, v in enumerate(LINES)),
    "normals and uvs": "".join("vn 0.000000 1.000000 0.000000\nvt 0.5 0.5\n" + line for line in LINES),
    "comments": "# v 9 9 9\n#v 9 9 9\n" + CLEAN.replace("\n", "# v 9 9 9\n"),
    "a comment that ends in a backslash": "# C:\\scans\\\n" + CLEAN,
    "continued lines": CLEAN.replace(" ", " \\\n"),
    "decimal commas": CLEAN.replace(".", ","),
    "exponents": obj_text(number="{:E}"),
    "short numbers": obj_text(number="{:g}"),
    "corners with slashes": "".join(LINES[:5]) + "f 1/1/1 2/1/1 3/1/1 4/1/1\nf 1//2 4//2 5//2\n",
    "faces that count back": "".join(LINES[:4]) + "f -4 -3 -2 -1\n" + LINES[4] + "f -5 -2 -1\n",
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_reads_the_same_as_a_clean_file(tmp_path, name):
    path = write(tmp_path / "face.OBJ", SAME_AS_CLEAN[name])
    np.testing.assert_array_equal(read_take(path), [POINTS])
    assert meshes.read_triangles(path).tolist() == TRIANGLES


def test_unused_and_repeated_vertices_keep_their_places(tmp_path):
    points = POINTS[[0, 1, 1, 4, 3, 2, 0]]
    np.testing.assert_array_equal(
        read_take(write(tmp_path / "a.obj", obj_text(points, [[6, 2, 4]]))), [points]
    )


@pytest.mark.parametrize("piece", [1, 30, 100, 1000])
def test_a_file_is_read_the_same_in_pieces_of_any_size(tmp_path, monkeypatch, piece):
    monkeypatch.setattr(obj, "PIECE_BYTES", piece)
    path = write(tmp_path / "a.obj", CLEAN * 5 + SAME_AS_CLEAN["indents"] + SAME_AS_CLEAN["comments"])
    np.testing.assert_array_equal(read_take(path), [np.tile(POINTS, (7, 1))])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("# nothing\n", "no vertices"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 99)), "not text"),
        ("v 1 2 3\nv 1 2\nv 1 2 3\n", "line 2: a vertex needs x, y and z"),
        ("v 1 2 3\nv\nv 1 2 3\n", "line 2: a vertex needs"),
        ("v 1 \\\n2 3\n\nv 1 two 3\n", "line 4: 'two' is not a number"),
        ("v 1 1_000 3\n", "'1_000' is not a number"),
        ("v 1 1.2.3 3\n", "not a number"),
        ("v 1 - 3\n", "not a number"),
        ("v 1 2 3\nv 1 2 1e30\n", "vertex 1 has the coordinate 1e.30"),
        ("v 1 2 3\nv nan 2 3\n", "vertex 1 is NaN"),
        ("v 1 2 3\nv 1 -inf 3\n", "vertex 1 is NaN or infinite"),
    ],
)
def test_bad_files_are_refused(tmp_path, content, cause):
    assert_refused(lambda path: list(load_scans(path)), write(tmp_path / "bad.obj", content), cause)


def test_a_cut_anywhere_inside_a_vertex_line_is_noticed(tmp_path):
    for length in range(1, len(LINES[4]) - 1):
        path = write(tmp_path / "cut.obj", "".join(LINES[:4]) + LINES[4][:length])
        assert_refused(read_take, path, "truncated")


@pytest.mark.parametrize(
    "last", ["vt", "f", "f 1/1 2/2", "f 1/1 2/2 3/3", "f 1/1 2/2 3/3 4", "f 1/1 2/2 3/3 4/"]
)
def test_a_cut_among_the_faces_is_noticed(tmp_path, last):
    text = obj_text(faces=[]) + "f 1/1 2/2 3/3 4/4\n" * 20 + last
    assert_refused(read_take, write(tmp_path / "cut.obj", text), "truncated")


@pytest.mark.parametrize("word", ["nan", "-NaN", "-nan(ind)", "1.#QNAN0", "-1.#IND00"])
def test_nan_passes_through_as_a_hole(tmp_path, word):
    points = read_take(write(tmp_path / "a.obj", f"v 1 2 3\nv {word} {word} {word}\nv 4 5 6\n"), units="m")
    np.testing.assert_array_equal(points, [[[100, 200, 300], [np.nan] * 3, [400, 500, 600]]])


@pytest.mark.parametrize(
    "face", ["f 1 2 6", "f 0 1 2", "f 1 2 -6", "f 1 2 x", "v#\nf 1 2 6", "f 1 2 " + "9" * 30]
)
def test_a_bad_face_is_refused(tmp_path, face):
    assert_refused(meshes.read_triangles, write(tmp_path / "a.obj", f"{CLEAN}{face}\n"), "face")


def test_what_is_written_is_plain_obj(tmp_path):
    obj.write_obj(tmp_path / "a.obj", POINTS, TRIANGLES)
    assert (tmp_path / "a.obj").read_bytes().decode() == obj_text(faces=TRIANGLES)
