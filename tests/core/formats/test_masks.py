import numpy as np
import pytest

from invrig_core.formats.masks import load_mask

from .samples import assert_refused, npy_bytes, write

MASK = [1, 0.5, 0, 0, 0.25]
COLUMN = "1\n0.5\n0\n0\n0.25\n"
PAIRS = "0,1\n4,0.25\n1,0.5\n"
SAME_MASK = {
    "column": COLUMN,
    "column in utf-16": COLUMN.replace("\n", "\r\n").encode("utf-16"),
    "column under a heading": "# lips\nweight\n" + COLUMN,
    "column with decimal commas": COLUMN.replace(".", ","),
    "column with fixed decimal commas": "1,00\n0,50\n0,00\n0,00\n0,25\n",
    "column with empty cells beside it": COLUMN.replace("\n", ",,\n"),
    "column with notes": "weight,note\n" + COLUMN.replace("0.5", "0.5,lip"),
    "pairs with notes": "index;weight;note\n" + PAIRS.replace(",", ";").replace("\n", ";lip\n"),
    "row": "1, 0.5, 0, 0, 0.25",
    "row with blanks": "1 0.5 0 0 0.25",
    "pairs": PAIRS,
    "pairs under a heading": "\ufeffindex,weight\n" + PAIRS,
    "pairs for every vertex": "0,1\n1,0.5\n2,0\n3,0\n4,0.25\n",
    "pairs with semicolons": PAIRS.replace(",", ";").replace(".", ","),
    "pairs with tabs": PAIRS.replace(",", "\t"),
    "pairs with blanks and comments": PAIRS.replace(",", "  ").replace("\n", " # lip, 1\n"),
    "pairs the other way round": "weight,vertex\n1,0\n0.5,1\n25%,4\n",
}


def load(path):
    return load_mask(path, 5)


@pytest.mark.parametrize("name", SAME_MASK)
def test_text(tmp_path, name):
    assert load(write(tmp_path / "mask.csv", SAME_MASK[name])).tolist() == MASK


@pytest.mark.parametrize("array", [np.array(MASK), np.float32(MASK)[:, None], np.array(MASK) > 0])
def test_arrays(tmp_path, array):
    assert load(write(tmp_path / "mask.NPY", npy_bytes(array))).tolist() == array.ravel().tolist()


def test_whole_weights_for_every_vertex_are_pairs_and_not_decimal_commas(tmp_path):
    assert load(write(tmp_path / "mask.csv", "0,1\n1,1\n2,0\n3,0\n4,1\n")).tolist() == [1, 1, 0, 0, 1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("1\n1\n", "2 weights, but the rig has 5"),
        ("0\n" * 5, "every weight is 0"),
        (COLUMN.replace("0.5", "-1"), "vertex 1 has the weight -1"),
        (COLUMN.replace("1", "nan"), "line 1: 'nan'"),
        (PAIRS + "5,1\n", "line 4: there is no vertex 5"),
        (PAIRS + "4,1\n", "line 4: vertex 4 is listed twice"),
        (PAIRS + "2\n", "one weight on every row, or index,weight"),
        (PAIRS + "#REF!,1\n", "line 4: '#REF!'"),
        (npy_bytes(np.ones(4)), "rig has 5 vertices"),
        (npy_bytes(np.full(5, np.nan)), "vertex 0 has the weight nan"),
    ],
    ids=range(11),
)
def test_bad_masks_are_refused(tmp_path, content, cause):
    assert_refused(
        load, write(tmp_path / ("bad.npy" if isinstance(content, bytes) else "bad.txt"), content), cause
    )
