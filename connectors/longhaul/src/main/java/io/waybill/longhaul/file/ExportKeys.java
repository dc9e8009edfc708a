package io.waybill.longhaul.file;

import java.nio.ByteBuffer;
import java.security.KeyPair;
import java.security.PublicKey;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Holds the keys with which a file between this site and another is sealed and opened.
 *
 * @param certificate the one that this site shows to a parent or a child
 * @param onOpened runs when a file has proved to be from the other site, before its entries are read
 */
record ExportKeys(
        KeyPair own, List<PublicKey> theirs, @Nullable ByteBuffer certificate, Runnable onOpened) {}
