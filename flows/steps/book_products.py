"""Loads the products that a book brings, if the caller has allowed it."""

from dataclasses import dataclass, field

from surplusbridge.errors import Finding, InputError
from surplusbridge.tasks.products.catalogue import Products, columns_of
from surplusbridge.tasks.products.loading import ProductFile, agrees
from surplusbridge.warehouse.book import Book, Source
from surplusbridge.warehouse.files import sha256
from surplusbridge.warehouse.inputs.policies import own_fields
from surplusbridge.warehouse.inputs.spec import Field
from surplusbridge.warehouse.settings import FILE
from surplusbridge.warehouse.sources import changed_while_running
from surplusbridge.warehouse.text import as_utf8


@dataclass(frozen=True)
class BookProducts:
    """A book's own products. Its repr is their files' names and hashes, which is what a cached step is keyed on."""

    files: tuple[Source, ...] = ()
    by_name: Products = field(default_factory=dict, repr=False)

    @property
    def fields(self) -> tuple[Field, ...]:
        """The columns that they add to the in-force file."""
        return own_fields(columns_of(self.by_name).values())


def load_products(book: Book, sources: tuple[Source, ...]) -> BookProducts:
    book.require_permission()
    by_file, by_name = {source.name: source for source in sources}, Products()
    for name in book.settings.products:
        if name not in by_file:
            raise InputError([Finding("The book has no such file.", FILE, column="products", value=name)])
        content = by_file[name].path.read_bytes()
        if sha256(by_file[name].path) != by_file[name].sha256:
            raise changed_while_running(name)
        for product_name, product in ProductFile(name, as_utf8(content, name)[0].decode()).load().items():
            if product_name in by_name:
                raise InputError([Finding(f"Another file has a product named {product_name}. Rename one.", name)])
            earlier = columns_of(by_name)
            for column, declared in columns_of({product_name: product}).items():
                if not agrees(declared, earlier.get(column, declared)):
                    raise InputError([Finding(f"Another product's column {column} holds other values.", name)])
            by_name[product_name] = product
    return BookProducts(tuple(by_file[name] for name in book.settings.products), by_name)
