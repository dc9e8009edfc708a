/** The rules of the folder service, as pure functions. Start at {@code FolderRulebook}. */
@NullMarked
package io.waybill.fs.rules;

import org.jspecify.annotations.NullMarked;
