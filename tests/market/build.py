"""Small synthetic files for the readers' tests."""

import io
import zipfile

BONDS = "id,currency,coupon,maturity,amount\nXS2000001003,USD,5,2030-01-15,1e9\nXS2000001011,USD,4,2031-01-15,1e9\n"
PRICES = "date,id,price\n2024-01-31,XS2000001003,99\n2024-01-31,XS2000001011,98\n"
DAY = 19753  # 2024-01-31


def prices_of(market):
    list(market.quotes.chunks(DAY, DAY))
    return sum(partition.size for partition in market.quotes.files.partitions)


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()
