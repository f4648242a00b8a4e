"""The loss model, `recommended`: impaired loans and write-offs, bank by bank."""
