import gzip
import io
import tracemalloc
import zipfile

import pytest

from skgeouq.io import read_table

CSV, GSLIB = b"a,b\n1,2\n3,4\n", b"T\n2\na\nb\n1 2\n3 4\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKED = {
    "a.csv.gz": gzip.compress(CSV),
    "a.dat.GZ": gzip.compress(GSLIB),
    "joined.gz": gzip.compress(CSV[:6]) + gzip.compress(CSV[6:]),
    "unpacked.csv.gz": CSV,
    "a.zip": zipped({"a.dat": GSLIB}),
    "mac.zip": zipped({"data/": b"", "data/a.csv": CSV, "__MACOSX/data/._a.csv": b"\0\5"}),
}


@pytest.mark.parametrize("name", PACKED)
def test_packed_tables(save, name):
    assert read_table(save(PACKED[name], name)).numbers(["a", "b"]).tolist() == [[1, 2], [3, 4]]


def test_several_files_need_a_choice(save):
    path = save(zipped({"notes.txt": b"Hello", "a.csv": CSV}), "a.zip")
    assert read_table(path, sheet="A.csv").names == read_table(path, sheet=2).names == ("a", "b")
    with pytest.raises(ValueError, match="several files.* 1 'notes.txt', 2 'a.csv'"):
        read_table(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.gz", gzip.compress(CSV, mtime=0)[:-9], "damaged or cut short"),
        ("a.zip", zipped({"a.csv": CSV})[:-30], "damaged or cut short"),
        ("a.zip", zipped({"a.csv": CSV}, zipfile.ZIP_STORED).replace(b"3,4", b"3,5"), "CRC"),
        ("a.zip", zipped({"folder/": b""}), "holds no file"),
        ("a.zip", zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "Unpack it first"),
    ],
    ids=["cut gz", "cut zip", "altered", "empty", "bzip2"],
)
def test_bad_archives(save, name, content, message):
    with pytest.raises(ValueError, match=message):
        read_table(save(content, name))


def understated(content):
    true, false = (size.to_bytes(4, "little") for size in (len(content), 100))
    return zipped({"a.csv": content}).replace(true, false)


@pytest.mark.parametrize(
    ("name", "pack", "message"),
    [
        ("a.gz", gzip.compress, "limit"),
        ("a.zip", lambda content: zipped({"a.csv": content}), "limit"),
        ("a.zip", understated, "damaged"),
    ],
)
def test_the_limit_is_on_the_unpacked_size(save, monkeypatch, name, pack, message):
    monkeypatch.setattr("skgeouq.io._text.MAX_FILE_BYTES", 5_000_000)
    path = save(pack(b"1\n" * 3_000_000), name)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            read_table(path)
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()
