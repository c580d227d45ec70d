"""Lists of weights in the forms that people have."""

import itertools
import pickle
import random
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import SAVED, damaged

from iohllga import InputError, Partition

WEIGHTS = [12, 7.5, 30, 0.25, 19, 4]
CLEAN = Partition(WEIGHTS)


def listing(pattern, mark=".", joint="\n"):
    cells = (str(w).replace(".", mark) for w in WEIGHTS)
    return joint.join(pattern.format(w=w, i=i, j=9 - i) for i, w in enumerate(cells, 1)) + "\n"


FORMS = {
    "a line each": listing("{w}"),
    "one line": listing("{w}", joint=" "),
    "one line of commas": listing("{w}", joint=", "),
    "one line of semicolons": listing("{w}", ",", ";"),
    "one line with decimal commas": listing("{w}", ",", " "),
    "a list": f"{WEIGHTS}\n",
    "wrapped": "12 7.5 30 0.25\n19 4\n",
    "a count above a line": "6\n" + listing("{w}", joint="\t"),
    "a count above rows": "6\n12 7.5 30\n0.25 19 4\n",
    "remarks": "# Größen\n\n" + listing("{w}  # item {i}"),
    "a header": "Stock of 2024\n\nWEIGHT\n" + listing("{w}"),
    "decimal commas": listing("{w}", ","),
    "a header and decimal commas": "Größe\n" + listing("{w}", ","),
    "csv": "Stock, spring 2024\nid,name,Weight (kg),price\n" + listing('{i},"box, {i}",{w},{j}'),
    "semicolons": "Lager;;\n;;\nNr;Name;Gewicht\n" + listing("{i};Kiste {i};{w}", ",") + ";;\n",
    "a title about weights": "# all the weights of my list\nWeights of all six big items\n"
    + listing("{w}", joint=" "),
    "a title with commas": "Parcels, March, 2024\n" + listing("{w}", joint=" "),
    "a pandas series": ",0\n" + listing("{i},{w}"),
    "R": '"weight" "profit"\n' + listing('"{i}" {w} {j}'),
    "a note on the first row": listing("x{i},{w}").replace("12", "12,heavy"),
    "labels": listing("box{i} {w}"),
    "pandas": ",size\n" + listing("{i},{w}"),
    "a count and a header": "6\nname,weight\n" + listing("x{i},{w}"),
    "numpy": "# value weight\n" + "".join(f"{3:.18e} {w:.18e}\n" for w in WEIGHTS),
}


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        path = tmp_path / "weights.txt"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return Partition.from_file(path, **options)

    return from_text


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_instance_however_it_is_saved(form, read):
    for save in SAVED:
        problem = read(save(FORMS[form]))
        assert (list(problem.weights), problem.optimal_weight) == (WEIGHTS, 37.5)
        assert problem.meta_data.problem_id == CLEAN.meta_data.problem_id


@pytest.mark.parametrize("form", [form for form in FORMS if form != "numpy"])
def test_a_spoilt_weight_is_never_passed_over(form, read):
    for weight, junk in itertools.product(["12", "30"], ["1Z", "??", "n/a"]):
        with pytest.raises(InputError):
            read(FORMS[form].replace(weight, junk))


@pytest.mark.parametrize("joint", ["\n", " "])
def test_a_first_number_that_could_be_a_count(joint, read):
    text = joint.join(["3", "8", "5", "2"])
    with pytest.warns(UserWarning, match="line 1: 3 is read as the count .* count=false"):
        assert read(text).weights == (8, 5, 2)
    assert read(text, count=False).weights == (3, 8, 5, 2)
    assert read(text, count=True).weights == (8, 5, 2)


@pytest.mark.parametrize(
    ("text", "warning", "total"),
    [
        ("21\n" + "5\n" * 20, "21 is read as a weight, and 20 numbers follow", 121),
        ("Instance\n3\n10\n20\n35\n", "3 is read as the count", 65),
        ("weight\n3\n10\n20\n35\n", "3 is read as a weight", 68),
        ("red pear 10\napple 20\nfig 35\nkiwi 7\n", "line 1: .* is read as a title", 62),
        ("name,weight\na,10\nb,20\n,30\n", "line 4: .* the sum of the others", 60),
        ("name,weight\n#1,10\nc,35\nd,7\n", "line 2: .* starts with #", 42),
        ("0,1,2,3,4\n10,20,35,7,9\n", "read as the columns' names", 81),
        ("Job duration table\n10 20 35\n7 8 9\n", "only column 2 is read", 28),
        ("4 2\n10 20 35 7\n", "line 1: '4 2' is read as weights", 78),
        ("0\n10\n20\n35\n", "line 1: '0' is read as weights", 65),
        ("1 50\n2 60\n3 70\n", "column 2 is read as the weights", 180),
    ],
)
def test_a_guess_is_announced(text, warning, total, read):
    with pytest.warns(UserWarning, match=warning):
        assert sum(read(text).weights) == total


@pytest.mark.parametrize(
    ("text", "options", "weights"),
    [
        ("7,5\n3,25\n", dict(decimal="comma"), (7.5, 3.25)),
        ("7,5\n3,25\n", dict(column=2), (5, 25)),
        ("7,5\n3,25\n", dict(column="all"), (7, 5, 3, 25)),
        ("7,500\n12\n3,250\n", dict(decimal="point"), (7500, 12, 3250)),
        (",0\n0,10\n1,20\n2,35\n", {}, (10, 20, 35)),
        ("a,b\n7,5\n3,25\n", dict(column="A"), (7, 3)),
        ("4\n1 2 3\n", dict(count=False), (4, 1, 2, 3)),
        ("0.1234\n0\n", dict(decimals=2), (0.12, 0)),
        ("1,200,000\n950,000\n3,400\n", {}, (1_200_000, 950_000, 3400)),
        ("1.200,5\n950,25\n30\n7\n", {}, (1200.5, 950.25, 30, 7)),
        ("weight\n1 200\n950\n3 400\n", {}, (1200, 950, 3400)),
        ("100 200 300\n400 500\n", {}, (100, 200, 300, 400, 500)),
        ("A1,10\n102,20\n103,35\n", dict(column=2), (10, 20, 35)),
        ("12\u202f500\n7\n", {}, (12500, 7)),
    ],
)
def test_options(text, options, weights, read):
    assert read(text, **options).weights == weights


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it holds no numbers"),
        ("weight\n", "it holds no numbers"),
        ("5\n-3\n8\n9\n", "line 2: the weight -3 is negative"),
        ("5\n3O\n8\n", "line 2: '3O' is not a number"),
        ("1O\n3\n8\n", "line 1: '1O' is not a number"),
        ("NaN\n3\n8\n", "line 1: 'NaN' is not a number"),
        ("5 7 x 9\n", "line 1: 'x' is not a number"),
        ("9\n8\n12 500\n7\n", "line 3: '12 500' could be one number"),
        ("7,5\n3,25\n", "line 1: '7,5' could be one number or several"),
        ("Weight, kg\n1,5\n2,5\n3,25\n", "line 2: '1,5' could be one number or several"),
        ("100,200,300\n400\n", "could be one number or several"),
        ("4 2\n10\n20\n35\n7\n", "line 1: expected one number"),
        ("7,500\n12\n3,250\n", "line 1: the comma in '7,500' could be"),
        ("7 5\n3 25\n9 4\n", "line 1: the weights could be in column 1 or 2"),
        ("4\n1 2 3\n", "line 1: it declares 4 weights, but lists 3.*count=false"),
        ("name,weight\na,3\nb,\n", "line 3: the weight is missing"),
        ("name,weight\na,3\nb,4,5\n", "line 3: "),
        ("name,weight\na,3\nb,4\nTotal,7\n", "line 4: this looks like the total"),
        (f"9\n~\n{2**100}\n", r"line 3: .* too large: 2\^53"),
        (f"{2**52}\n{2**52}\n", r"their total is 2\^53 or more"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(text, cause, read):
    with pytest.raises(InputError, match=f"weights.txt: .*(?:{cause})"):
        read(text)


@pytest.mark.slow
@pytest.mark.parametrize("joint", ["\n", " "])
def test_the_limit(joint, read):
    with pytest.raises(InputError, match="more than the 10,000,000 objects"):
        read(f"17{joint}" * (10**7 + 200))


def test_files_read_in_threads_each_get_their_own_warning(tmp_path):
    paths = [tmp_path / f"{count}.txt" for count in range(20_000, 20_008)]
    for path in paths:
        path.write_text(f"{path.stem}\n" + "7\n" * int(path.stem))
    with pytest.warns(UserWarning, match="count") as caught, ThreadPoolExecutor(4) as pool:
        list(pool.map(Partition.from_file, paths))
    found = sorted(str(each.message).partition(" is read")[0] for each in caught)
    assert found == [f"{path}: line 1: {path.stem}" for path in paths]


def test_decimal_weights_keep_their_units():
    weights = [0.1, 0.2, 0.3, 0, 0.07, 1.11]
    problem = pickle.loads(pickle.dumps(Partition(weights)))
    for x in itertools.product((0, 1), repeat=6):
        assert problem(x) == round(max(map(sum, problem.decode(x))), 2)
    assert problem.optimal_weight == problem.lower_bound == 1.11


def test_the_optimum_is_found_where_seconds_will_do_and_is_bounded_elsewhere():
    rng = random.Random(1)
    perfect, hard = ([rng.getrandbits(bits) for _ in range(60)] for bits in (32, 46))
    problem = Partition(perfect)
    assert problem.optimal_weight == problem(problem.optimum.x) == (sum(perfect) + 1) // 2
    problem = Partition(hard)
    assert (problem.optimal_weight, problem.lower_bound) == (None, (sum(hard) + 1) // 2)


@pytest.mark.slow
def test_any_bytes_give_an_instance_or_an_input_error(read):
    rng, instances = random.Random(1), 0
    options = [{}] * 6 + [dict(column=2), dict(column="all"), dict(count=True), dict(decimal=",")]
    for data in damaged(list(FORMS.values()), rng, 5000):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                problem = read(data, **rng.choice(options))
            except InputError:
                continue
        instances += 1
        assert problem(problem.optimum.x) == problem.optimal_weight
    assert 500 < instances < 4500
