def demand(scenario):
    return 4 * scenario


def rent(depot, scenario):
    return 2 * depot + scenario / 2
